/** The formulas of several parameters of a likelihood that is written by hand, whose groups' effects may be correlated. */
import type { Tensor } from '@tensorflow/tfjs';
import { columnsIn } from '../formula/columns.js';
import { FormulaError } from '../formula/syntax.js';
import type { Fields, HyperOptions } from '../model/spec/types.js';
import * as check from '../support/checks.js';
import { warningsOf } from '../support/notes/note.js';
import { declared, HandPredictor, notesIn } from './hand-predictor.js';
import type { LinearPredictor, LinearPredictorOptions } from './linear-predictor.js';
import { checkText, oneSided } from './rows.js';
import { SharedFields } from './terms/shared-groups.js';
import { withoutTags } from './terms/tags.js';
import { Names, type Named } from './terms/term.js';

export interface LinearPredictorsOptions<Name extends string = string> extends Pick<
  LinearPredictorOptions,
  'data' | 'graph' | 'hyper'
> {
  /** By name, each with nothing before the `~`. Terms with one tag, such as the p of `(1 | p | id)`, have correlated effects. */
  readonly formulas: Readonly<Record<Name, string>>;
}

export interface LinearPredictors<Name extends string = string> extends Pick<
  LinearPredictor,
  'hyper' | 'latent' | 'notes'
> {
  /** For each formula, a value for each row of the data, or of `at`. */
  values(
    theta: Named,
    h: Named,
    options?: { readonly at?: LinearPredictorOptions['data']; readonly population?: boolean },
  ): Record<Name, Tensor>;
  /** Of each formula's coefficients, in order. */
  readonly names: Readonly<Record<Name, readonly string[]>>;
}

function checkFormulas(name: string, formulas: unknown): void {
  check.checkObject(name, formulas);
  const entries = Object.entries(formulas);
  if (entries.length === 0)
    throw check.misuse(name, "formulas by name, such as { cl: '~ 1 + (1 | id)' }", formulas);
  for (const [key, formula] of entries) checkText(`${name}.${key}`, formula);
}

/** Several formulas may be much alike, so a fault in one names it. */
function inFormula<T>(name: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (error instanceof FormulaError)
      error.message = error.message.replace(/^In the formula/, `$& of ${name}`);
    throw error;
  }
}

export function linearPredictors<Name extends string>(
  options: LinearPredictorsOptions<Name>,
): LinearPredictors<Name> {
  check.checkOptions('linearPredictors: options', options, {
    formulas: check.anything,
    data: check.anything,
    graph: check.checkObject,
    hyper: check.checkObject,
  });
  checkFormulas('linearPredictors: options.formulas', options.formulas);
  const formulas = Object.entries<string>(options.formulas).map(([name, formula]) => ({
    name,
    right: inFormula(name, () => oneSided('linearPredictors', formula)),
  }));
  const all = formulas.map(({ name, right }) => inFormula(name, () => withoutTags(right)));
  const columns = columnsIn('data', options.data);
  const names = new Names();
  const shared = new SharedFields(formulas, names);
  const parts = formulas.map(({ name, right }) => {
    const setting = { names: names.within(name), graph: options.graph, share: shared.joinFor(name) };
    return { name, part: inFormula(name, () => new HandPredictor({ name, right }, all, columns, setting)) };
  });
  const byName = <T>(of: (part: HandPredictor) => T): Record<Name, T> =>
    Object.fromEntries(parts.map(({ name, part }) => [name, inFormula(name, () => of(part))])) as Record<
      Name,
      T
    >;

  const defaults = Object.assign({}, ...parts.map(({ part }) => part.hyper), shared.hyper()) as Record<
    string,
    HyperOptions
  >;
  const notes = parts.flatMap(({ name, part }) => notesIn(name, part.notes));
  const common = parts.flatMap(({ part }) => part.commonNotes);
  return {
    hyper: declared('linearPredictors', defaults, options.hyper, [...notes, ...common]),
    latent: (h) => Object.assign({}, ...parts.map(({ part }) => part.latent(h))) as Fields,
    values: (theta, h, given = {}) => byName((part) => part.value(theta, h, given)),
    names: byName((part) => part.names),
    notes: warningsOf(notes),
  };
}
