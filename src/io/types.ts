/** What a data file offers, whatever its format. */
import type { Cell } from '../formula/columns.js';
import type { Numbers } from '../support/arrays.js';
import type { Notes } from '../support/notes/note.js';
import type { Spelling } from './column.js';
import type { DateOrder } from './dates.js';
import type { Layout } from './rows.js';

/**
 * How a model that indexes by whole numbers or dates may read them: as int32 as they stand, as each one's rank, or as
 * any labels are. Those are ranks too, except that months by name go in the alphabet's order.
 */
export type Indexing = 'indices' | 'ranks' | 'labels';

export interface ReadOptions extends Layout, Spelling {
  readonly encoding?: string;
  /** Levels from another file, whose codes this one must keep. */
  readonly levels?: ReadonlyMap<string, readonly string[]>;
  readonly indexing?: (name: string) => Indexing | undefined;
  /** Rows with a missing value in one of these columns are left out. */
  readonly completeIn?: readonly string[];
}

/** What has been found in the columns that were used. */
interface Findings {
  /** The code of a level is its position. */
  readonly levels: Map<string, readonly string[]>;
  /** Those that hold dates, with the order that they showed. */
  readonly dates: Map<string, DateOrder | undefined>;
  /** Each one's values, for a fingerprint of the data. Indexing that changes no result does not change them. */
  readonly used: Map<string, unknown>;
  /** What was chosen or passed over, in those and in the file as a whole. */
  readonly notes: Notes;
}

export interface Table extends Findings {
  readonly names: readonly string[];
  /** How many, unless the file is JSON. */
  readonly rows?: number;
  /** Numbers, days since 1970, or for text an `Int32Array` of codes. With `numeric`, text and infinities are errors. */
  column(name: string, numeric?: boolean): Numbers;
  /** For a formula: numbers, truth values, dates or text, with null where a value is missing. */
  cells(name: string, asLabels: boolean): Cell | ArrayLike<Cell>;
  /** As text, whatever is wrong with it. */
  written(name: string): (string | null)[];
  /** Whether one column has all of this text. */
  hasColumnWith(labels: readonly string[]): boolean;
  /** The file and the row of an observation. */
  where(row: number): string;
  /** The same file with another column, which takes the place of any of that name. Stan's JSON has none. */
  withColumn?(name: string, values: ArrayLike<number>): Table;
  /** The same file with other options, and nothing found yet. */
  reread(changes: ReadOptions): Table;
}
