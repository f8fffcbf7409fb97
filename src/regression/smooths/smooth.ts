/** One smooth of a formula: its unpenalised columns, which join the fixed effects, and the latent term for the rest. */
import { range } from '../../../kernels/sparse/indices.js';
import { dot, entrywise } from '../../algorithms/vectors.js';
import type { Design } from '../../formula/design.js';
import type { Frame } from '../../formula/frame.js';
import { errorAt, namesIn, show, type Call, type Expression } from '../../formula/syntax.js';
import * as fields from '../../library/fields/index.js';
import { asPenalty } from '../../model/spec/field.js';
import { sum } from '../../support/statistics.js';
import { fill } from '../../trace/primitives.js';
import { sumAt } from '../../trace/sparse.js';
import { productWith } from '../products.js';
import { deviations, type Effect, type LatentTerm, type Setting } from '../terms/term.js';
import { notePeriodsAsNumbers } from '../terms/timeline.js';
import { FittedBasis } from './fitted-basis.js';
import { isCentred, multipliersOf, type Multiplier } from './multipliers.js';
import { describeSmooth, noteDoubts, notesOnExtrapolation } from './remarks.js';
import { smoothSettingsOf, type SmoothSettings } from './settings.js';

/** The prior's broadest shapes have most of its variance, so a curve with several bends needs an sd well above its own size. */
const SD_OVER_SIZE = 4;

/** In the rows times k. */
const MOST_NUMBERS = 2 ** 26;

export interface SmoothTerm extends LatentTerm {
  readonly smooth: Smooth;
  /** The name of its hyperparameter. */
  readonly sd: string;
}

export const isSmooth = (term: LatentTerm): term is SmoothTerm => 'smooth' in term;

export class Smooth {
  /** As mgcv names it. */
  readonly text: string;
  /** Its inputs, and any `by`. */
  readonly variables: readonly Expression[];

  constructor(
    readonly settings: SmoothSettings,
    readonly basis: FittedBasis,
    readonly multiplier: Multiplier,
    private readonly weights: Float64Array,
  ) {
    const { inputs, by } = settings;
    this.text = `s(${inputs.map(show).join(',')})${multiplier.suffix}`;
    this.variables = by ? [...inputs, by] : inputs;
  }

  /** The functions that have no penalty. A centred smooth leaves its level to the other terms. */
  get unpenalised(): Design {
    const { text, variables, basis, multiplier, settings } = this;
    const hasLevel = !isCentred(multiplier);
    const names = [
      ...(hasLevel ? [`${text} level`] : []),
      ...(settings.basis === 'cc' ? [] : settings.inputs.map((input) => this.nameOfSlope(input))),
    ];
    const columnsAt = (frame: Frame): Float64Array[] => {
      const multiples = multiplier.at(frame);
      return [...(hasLevel ? [multiples] : []), ...basis.linesAt(frame).map((x) => entrywise(x, multiples))];
    };
    const isFactor = (expression: Expression): boolean => expression === settings.by && !hasLevel;
    const term = {
      label: text,
      variables: variables.map((expression) => ({ expression, isFactor: isFactor(expression) })),
      indicatorsAt: columnsAt,
    };
    return { names, terms: names.map(() => text), structure: [term], columnsAt };
  }

  nameOfSlope(input: Expression): string {
    return `${this.text} slope in ${show(input)}`;
  }

  /** Those at which it is not 0. */
  rowsIn(frame: Frame): Int32Array {
    const multiples = this.multiplier.at(frame);
    return range(frame.rows).filter((row) => multiples[row] !== 0);
  }

  /** Those rows, and its penalised functions there. */
  penalisedAt(frame: Frame): { rows: Int32Array; columns: Float64Array[] } {
    const columns = this.basis.columnsAt(frame);
    if (!this.settings.by) return { rows: range(frame.rows), columns };
    const multiples = this.multiplier.at(frame);
    const rows = this.rowsIn(frame);
    return {
      rows,
      columns: columns.map((column) =>
        new Float64Array(rows.length).map((_, i) => column[rows[i]] * multiples[rows[i]]),
      ),
    };
  }

  term({ frame: fitted, names, scale }: Setting): SmoothTerm {
    const { text, basis, settings } = this;
    const key = names.key(text);
    const sd = names.key(`sd ${text}`);
    return {
      key,
      text,
      smooth: this,
      sd,
      by: settings.by,
      description: describeSmooth(this, key, fitted),
      inputs: [...new Set(settings.inputs.flatMap(namesIn))],
      hyper: {
        [sd]: deviations([names.label(`sd|${text}`)], scale, [SD_OVER_SIZE / this.typicalMultiple(fitted)]),
      },
      field: (h) => asPenalty(fields.independent(basis.size, h[sd])),
      labels: () => Array.from(range(basis.size), (j) => `${text}.${j + 1}`),
      at: (frame) => ({ mean: this.meanAt(frame), notes: notesOnExtrapolation(this, frame, fitted) }),
    };
  }

  private meanAt(frame: Frame): Effect['mean'] {
    const { rows, columns } = this.penalisedAt(frame);
    if (rows.length === 0) return () => fill(0, [frame.rows]);
    const product = productWith(columns);
    return rows.length === frame.rows ? product : (theta) => sumAt(product(theta), rows, frame.rows);
  }

  private typicalMultiple(fitted: Frame): number {
    if (isCentred(this.multiplier)) return 1;
    const multiples = this.multiplier.at(fitted);
    return Math.sqrt(dot(entrywise(multiples, multiples), this.weights) / sum(this.weights));
  }
}

/** One, or one for each level of its `by`. They share a basis. */
export function smoothsIn(
  call: Call,
  fitted: Frame,
  weights = new Float64Array(fitted.rows).fill(1) as Float64Array,
): Smooth[] {
  const settings = smoothSettingsOf(call, fitted);
  if (settings.k * fitted.rows > MOST_NUMBERS)
    throw errorAt(call, `with these rows, k can be at most ${Math.floor(MOST_NUMBERS / fitted.rows)}.`);
  // Its knots and its centre come from all the rows.
  fitted.hasSummaries = true;
  const multipliers = multipliersOf(settings.by, fitted);
  const basis = new FittedBasis(settings, fitted, weights, isCentred(multipliers[0]));
  const smooths = multipliers.map((multiplier) => new Smooth(settings, basis, multiplier, weights));
  for (const input of settings.inputs) notePeriodsAsNumbers(input, smooths[0].text, fitted);
  noteDoubts(smooths[0], fitted);
  return smooths;
}

export function checkDistinct(smooths: readonly Smooth[]): void {
  const repeat = smooths.find(({ text }, i) => smooths.findIndex((other) => other.text === text) < i);
  if (repeat) throw errorAt(repeat.settings.call, `the formula already has the smooth ${repeat.text}.`);
}
