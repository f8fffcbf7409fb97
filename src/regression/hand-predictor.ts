/** One formula of a likelihood that is written by hand: what `linearPredictor` and `linearPredictors` share. */
import type { Tensor } from '@tensorflow/tfjs';
import { columnsIn, type Columns, type Tabular } from '../formula/columns.js';
import type { Frame } from '../formula/frame.js';
import { show, type Expression } from '../formula/syntax.js';
import type { Fields, HyperOptions, Prior } from '../model/spec/types.js';
import { unfittedBeingNoted, type Unfitted } from '../model/spec/unfitted.js';
import * as check from '../support/checks.js';
import { noteOf, type Note } from '../support/notes/note.js';
import { frameCarriedTo, noteUse, type UsedFormula } from './carried.js';
import { overridden } from './overridden.js';
import { Predictor, type PredictorAt } from './predictor.js';
import { fittedRows, newRows } from './rows.js';
import type { Named, Setting } from './terms/term.js';

interface Rows {
  readonly at?: Tabular;
  readonly population?: boolean;
}

const noteOnUndetermined = (term: string): Note =>
  noteOf(
    'variance-left-out',
    `The new rows have times, inputs or groups that ${term} was not fitted to. The error and the interval leave out how much it may vary there, and so may be too narrow.`,
  );

/** Within `derive`: the value with the effects of new groups, and with the notes on its rows. */
function withUnfitted(mean: Tensor, rows: PredictorAt, frame: Frame, h: Named, unfitted: Unfitted): Tensor {
  const value = rows.newGroups.reduce((total, groups) => {
    const { field, keys, normals } = groups;
    const z = unfitted.normalsOf(field, keys, normals / keys.length);
    return z ? total.add(groups.value(z, h)) : total;
  }, mean);
  return unfitted.marked(value, [
    ...frame.notes,
    ...rows.notes,
    ...rows.undetermined.map(noteOnUndetermined),
  ]);
}

/** `carryOver` leaves this out of its own result, which fits nothing. */
const NOT_FOR_FITTING = noteOf(
  'made-to-hold',
  "carryOver made this model to hold another fit's estimates. Its formulas were not checked against these rows, which " +
    'may have one group or one level, so a fit to them may mean nothing.',
);

const KEPT = noteOf(
  'formulas-carried',
  'The formulas keep the levels, centres and columns of the data that were fitted. All their groups are new.',
);

export class HandPredictor implements UsedFormula {
  readonly text: string;
  readonly hyper: Record<string, HyperOptions>;
  /** Of the coefficients. */
  readonly names: readonly string[];
  readonly notes: readonly Note[];
  readonly frame: Frame;
  readonly fittedFrame: Frame;
  readonly predictor: Predictor;
  private readonly own: PredictorAt;

  /** `all` are the formulas that must have the same rows, with this one among them. */
  constructor(
    { name, right }: { readonly name?: string; readonly right: Expression },
    private readonly all: readonly Expression[],
    columns: Columns,
    setting: Pick<Setting, 'names' | 'graph' | 'share'>,
  ) {
    this.text = `${name ?? ''} ~ ${show(right)}`.trim();
    const carried = frameCarriedTo(this.text);
    this.frame = carried ? newRows(columns, all, carried) : fittedRows(columns, all, 'refuse').frame;
    this.fittedFrame = carried ?? this.frame;
    this.predictor = new Predictor(right, {
      ...setting,
      frame: this.fittedFrame,
      groupsFrom: carried && this.frame,
      dot: this.fittedFrame.columns.names,
    });
    this.own = this.predictorAt(this.frame);
    this.hyper = this.predictor.hyper;
    this.names = this.predictor.fixed.names;
    const summaries = this.predictor.terms.flatMap(({ description: { summary } }) => summary ?? []);
    this.notes = [...this.frame.notes, ...summaries.map((summary) => noteOf('term-choices', summary))];
  }

  /** Those that are the same for all of a model's formulas. */
  get commonNotes(): Note[] {
    return this.frame === this.fittedFrame ? [] : [KEPT, NOT_FOR_FITTING];
  }

  latent(h: Named): Fields {
    noteUse(this);
    return this.predictor.latent(h);
  }

  value(theta: Named, h: Named, options: Rows): Tensor {
    check.checkOptions('options', options, { at: check.anything, population: check.boolean });
    noteUse(this);
    const { at, population } = options;
    if (!at) return (population ? this.predictor.at(this.frame, true) : this.own).mean(theta, h);
    const frame = newRows(columnsIn('at', at), this.all, this.fittedFrame);
    const rows = this.predictorAt(frame, population);
    const mean = rows.mean(theta, h);
    const unfitted = unfittedBeingNoted();
    return unfitted ? withUnfitted(mean, rows, frame, h, unfitted) : mean;
  }

  private predictorAt(frame: Frame, population?: boolean): PredictorAt {
    const rows = this.predictor.at(frame, population);
    if (rows.unknown.length === 0) return rows;
    throw new RangeError(
      `${frame.columns.where(rows.unknown[0])}: the value depends on a column that was dropped as aliased.`,
    );
  }
}

/** As a model's fits repeat them, where it may have several predictors. */
export const notesIn = (name: string | undefined, notes: readonly Note[]): Note[] =>
  notes.map((note) => (name ? { ...note, text: `In ${name}: ${note.text}` } : note));

type Declared = Record<string, HyperOptions & { shape: readonly number[] }>;

/** The entries for a spec's `hyper`, with the user's choices. Each brings the notes to the model. */
export function declared(
  caller: string,
  defaults: Record<string, HyperOptions>,
  chosen: Record<string, Prior | HyperOptions> | undefined,
  notes: readonly Note[],
): Declared {
  const entries = Object.entries(overridden(`${caller}: options.hyper`, defaults, chosen));
  const noted = entries.map(([name, entry]) => [
    name,
    notes.length > 0 ? { ...entry, notes: [...notes, ...(entry.notes ?? [])] } : entry,
  ]);
  return Object.fromEntries(noted) as Declared;
}
