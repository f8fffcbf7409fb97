/** Notes on how a file or a column of data was read. */
import { remark, warning } from '../kind.js';

export const FILE_CODES = {
  // A file as a whole.
  'encoding-guessed': remark({ option: 'encoding' }),
  'unknown-encoding': warning({ option: 'encoding' }),
  'delimiter-guessed': remark(),
  'long-row': warning({ option: 'delimiter' }),
  'no-header': warning({ option: 'headerRow' }),
  'second-header': warning({ option: 'headerRow' }),
  'header-or-data': remark(),
  'rows-passed-over': remark(),
  'name-in-other-case': remark(),

  // A workbook.
  'sheet-chosen': remark({ option: 'sheet' }),
  'bad-sheet': warning({ option: 'sheet' }),
  'merged-cells': remark(),
  'stray-cells': remark(),
  'hidden-rows': remark(),
  'mixed-cells': warning(),
  'durations-read': remark(),

  // Numbers and dates.
  'unreadable-cell': warning(),
  'unreadable-column': remark(),
  'numbers-read': remark(),
  'decimal-guessed': remark({ option: 'decimal' }),
  'unclear-decimal': warning({ option: 'decimal' }),
  'infinite-value': warning(),
  'dates-read': remark(),
  'unclear-dates': remark({ option: 'dateOrder' }),
  'dates-as-numbers': warning({ option: 'dates' }),

  // Missing values.
  'missing-values': warning({ option: 'dropMissing' }),
  'read-as-missing': remark(),
  'missing-as-level': warning(),
  'rows-dropped': warning(),
  'summary-of-kept-rows': remark(),
  'knots-placed': remark(),

  // Labels.
  'read-as-labels': remark(),
  'numbers-as-text': warning(),
  'labels-alike': warning(),
  'ids-cut-short': warning(),
  'label-respelt': remark(),

  // Predictions in a file.
  'column-renamed': remark(),
  'unit-exposure': remark(),
  'link-scale-only': remark(),
};
