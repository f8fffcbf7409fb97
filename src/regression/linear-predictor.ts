/** A formula's terms, for use in a likelihood that is written by hand. */
import type { Tensor } from '@tensorflow/tfjs';
import { columnsIn, type Tabular } from '../formula/columns.js';
import type { Fields, HyperOptions, Prior } from '../model/spec/types.js';
import * as check from '../support/checks.js';
import { noteOf, warningsOf } from '../support/notes/note.js';
import { overridden } from './overridden.js';
import { Predictor } from './predictor.js';
import { checkText, fittedRows, newRows, oneSided } from './rows.js';
import { Names, type Graph, type Named } from './terms/term.js';

export interface LinearPredictorOptions {
  /** With nothing before the `~`. */
  readonly formula: string;
  readonly data: Tabular;
  /** Starts the names of its hyperparameters and fields, so that a model can have several predictors. */
  readonly name?: string;
  /** For `bym2(area)`. */
  readonly graph?: Graph;
  /** Priors or other options, by name. Coefficients and standard deviations have no prior by default. */
  readonly hyper?: Record<string, Prior | HyperOptions>;
}

export interface LinearPredictor {
  /** To be spread into the spec's `hyper`, and into the result of its `latent`. */
  readonly hyper: Record<string, HyperOptions & { shape: readonly number[] }>;
  latent(h: Named): Fields;
  /** A value for each row of the data, or of `at`, where a new group's effects are 0. `theta` is `{}` if there are no latent terms. */
  value(
    theta: Named,
    h: Named,
    options?: { readonly at?: LinearPredictorOptions['data']; readonly population?: boolean },
  ): Tensor;
  /** Of the coefficients, in order. */
  readonly names: readonly string[];
  /** What was dropped or assumed. The fits of a model that has its `hyper` say this too. */
  readonly notes: readonly string[];
}

export function linearPredictor(options: LinearPredictorOptions): LinearPredictor {
  check.checkOptions('linearPredictor: options', options, {
    formula: checkText,
    data: check.anything,
    name: checkText,
    graph: check.checkObject,
    hyper: check.checkObject,
  });
  checkText('linearPredictor: options.formula', options.formula);
  const right = oneSided('linearPredictor', options.formula);
  const columns = columnsIn('data', options.data);
  const { frame } = fittedRows(columns, [right], 'refuse');
  const predictor = new Predictor(right, {
    frame,
    names: new Names(options.name),
    graph: options.graph,
    dot: columns.names,
  });
  const fitted = predictor.at(frame);
  const summaries = predictor.terms.flatMap(({ description: { summary } }) => summary ?? []);
  const notes = [...frame.notes, ...summaries.map((summary) => noteOf('term-choices', summary))];
  const named = notes.map((note) =>
    options.name ? { ...note, text: `In ${options.name}: ${note.text}` } : note,
  );
  const hyper = Object.entries(
    overridden('linearPredictor: options.hyper', predictor.hyper, options.hyper),
  ).map(([name, entry]) => [
    name,
    named.length > 0 ? { ...entry, notes: [...named, ...(entry.notes ?? [])] } : entry,
  ]);
  return {
    hyper: Object.fromEntries(hyper) as LinearPredictor['hyper'],
    latent: (h) => predictor.latent(h),
    value(theta, h, given = {}) {
      check.checkOptions('options', given, { at: check.anything, population: check.boolean });
      const { at, population } = given;
      const own =
        at || population
          ? predictor.at(at ? newRows(columnsIn('at', at), [right], frame) : frame, population)
          : fitted;
      if (own.unknown.length > 0)
        throw new RangeError(
          `at, at index ${own.unknown[0]}: the value depends on a column that was dropped as aliased.`,
        );
      return own.mean(theta, h);
    },
    names: predictor.fixed.names,
    notes: warningsOf(notes),
  };
}
