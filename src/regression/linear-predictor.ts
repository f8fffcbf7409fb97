/** A formula's terms, for use in a likelihood that is written by hand. */
import type { Tensor } from '@tensorflow/tfjs';
import { columnsIn, type Tabular } from '../formula/columns.js';
import type { Fields, HyperOptions, Prior } from '../model/spec/types.js';
import * as check from '../support/checks.js';
import { warningsOf } from '../support/notes/note.js';
import { declared, HandPredictor, notesIn } from './hand-predictor.js';
import { checkText, oneSided } from './rows.js';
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
  /** A value for each row of the data, or of `at`, where a new group's effects are 0 and `derive` adds their variance. `theta` is `{}` if there are no latent terms. */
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
  const { name, graph } = options;
  const part = new HandPredictor({ name, right }, [right], columns, { names: new Names(name), graph });
  const notes = [...notesIn(name, part.notes), ...part.commonNotes];
  return {
    hyper: declared('linearPredictor', part.hyper, options.hyper, notes),
    latent: (h) => part.latent(h),
    value: (theta, h, given = {}) => part.value(theta, h, given),
    names: part.names,
    notes: warningsOf(part.notes),
  };
}
