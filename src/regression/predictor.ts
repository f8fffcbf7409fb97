/** The right side of a formula, as a sum of offsets, fixed effects and latent terms. */
import type { Tensor } from '@tensorflow/tfjs';
import { moved } from '../algorithms/vectors.js';
import { designOf } from '../formula/design.js';
import type { Frame } from '../formula/frame.js';
import { argumentsOf, namesIn, type Call, type Expression } from '../formula/syntax.js';
import { expandTerms } from '../formula/terms.js';
import * as fields from '../library/fields/index.js';
import type { Fields, HyperOptions } from '../model/spec/types.js';
import { mean } from '../support/statistics.js';
import { fill } from '../trace/primitives.js';
import { tableOf } from '../trace/sparse.js';
import { FixedEffects } from './fixed-effects.js';
import { groupingsOf, groupTerms, isGroupTerm } from './terms/groups.js';
import { mapTerm } from './terms/map.js';
import { processTerm } from './terms/process.js';
import { fixedEffectsFor, SERIES, seriesTerm } from './terms/series.js';
import { termsOfFields, type LatentTerm, type Named, type Setting } from './terms/term.js';

const LATENT_TERMS = new Map<string, (call: Call, setting: Setting) => LatentTerm>([
  ['gp', processTerm],
  ['bym2', mapTerm],
  ...Object.keys(SERIES).map((name) => [name, seriesTerm] as const),
]);

const isCallTo = (expression: Expression, ...names: string[]): expression is Call =>
  expression.kind === 'call' && names.includes(expression.name);

const isSpecial = (expression: Expression): boolean =>
  isGroupTerm(expression) || isCallTo(expression, 'offset', ...LATENT_TERMS.keys());

/** Where a predictor lies, less its offset, and how widely. */
export interface Location {
  readonly centre: number;
  readonly spread: number;
  /** The outcome on the predictor's scale, less the offset, if it is continuous. Its fit is where searches start. */
  readonly working?: Float64Array;
}

export interface PredictorOptions extends Omit<Setting, 'scale'> {
  /** Without it, coefficients and standard deviations have no default priors. */
  readonly locate?: (offset: Float64Array) => Location;
  /** What a dot stands for. */
  readonly dot?: readonly string[];
  readonly hasCutpoints?: boolean;
  readonly reml?: boolean;
}

/** A predictor at some rows. Its functions must be called within a trace. */
export interface PredictorAt {
  /** One for each term that has them, as in `Effect`. */
  weights(h: Named): Tensor[];
  readonly weightCount: number;
  mean(theta: Named, h: Named, weights?: readonly Tensor[]): Tensor;
  variance(h: Named, weights?: readonly Tensor[]): Tensor;
  /** The rows at which the mean means nothing, as it depends on an aliased column. */
  readonly unknown: readonly number[];
  readonly notes: readonly string[];
}

/** Searches start with this share of the unexplained sd in the latent terms. That sd is at least a share of the spread. */
const START = 0.5;
const LEAST_START = 1e-4;

export class Predictor {
  readonly fixed: FixedEffects;
  readonly terms: readonly LatentTerm[];
  readonly hyper: Record<string, HyperOptions>;
  /** The name of the coefficients' hyperparameter or field, if there are any. */
  readonly beta?: string;
  /** The sd that the fixed effects leave, for the latent terms and the noise to share. */
  readonly unexplained?: number;
  readonly reml: boolean;
  /** The names that its fixed effects and curves read. */
  readonly inputs: readonly string[];
  private readonly offsets: readonly Expression[];

  constructor(right: Expression, options: PredictorOptions) {
    const { frame, names, dot, hasCutpoints, reml = false } = options;
    const { specials } = expandTerms(right, { isSpecial, dot });
    const grouped = specials
      .filter(isGroupTerm)
      .flatMap((term) => groupingsOf(term, frame).map(({ name }) => name));
    const whole = specials
      .flatMap((term) =>
        isCallTo(term, ...Object.keys(SERIES)) ? fixedEffectsFor(term, frame, grouped) : [],
      )
      .reduce((all, term) => ({ ...right, kind: 'operation', operator: '+', operands: [all, term] }), right);
    const expanded = expandTerms(whole, { isSpecial, dot });
    const design = designOf(hasCutpoints ? { ...expanded, hasIntercept: true } : expanded, frame);
    this.fixed = new FixedEffects(design, frame, { hasCutpoints, reml });
    this.reml = reml;
    this.offsets = specials.flatMap((term) =>
      isCallTo(term, 'offset') ? (argumentsOf(term, ['x']).x ?? []) : [],
    );
    const latent: Expression[] = specials.filter((term): boolean => !isCallTo(term, 'offset'));

    const location = options.locate?.(this.offsetAt(frame));
    const guess =
      location &&
      this.fixed.leastSquares(location.working ?? new Float64Array(frame.rows).fill(location.centre));
    if (location && guess) {
      const left = Math.sqrt(mean(guess.residuals.map((x) => x * x)));
      this.unexplained = location.working ? Math.max(left, LEAST_START * location.spread) : location.spread;
    }
    this.beta = this.fixed.names.length > 0 ? names.key('beta') : undefined;
    const coefficients = this.beta &&
      !reml && {
        [this.beta]: {
          shape: [this.fixed.names.length],
          labels: this.fixed.names.map((name) => names.label(name)),
          samplingPrior: guess && this.fixed.weakPrior(location.centre, location.spread, guess.coefficients),
        },
      };
    const setting = {
      ...options,
      scale: location && {
        spread: location.spread,
        start: (START * Number(this.unexplained)) / Math.sqrt(latent.length),
      },
    };
    this.terms = latent.flatMap((term) =>
      term.kind === 'call' ? (LATENT_TERMS.get(term.name)?.(term, setting) ?? []) : groupTerms(term, setting),
    );
    this.inputs = [
      ...expanded.terms.flat().flatMap((variable) => namesIn(expanded.variables[variable])),
      ...this.terms.flatMap(({ inputs }) => inputs ?? []),
    ];
    this.hyper = Object.assign(
      {},
      coefficients,
      ...this.terms.map(({ hyper }) => hyper),
    ) as typeof this.hyper;
  }

  get hasOffset(): boolean {
    return this.offsets.length > 0;
  }

  latent(h: Named): Fields {
    const own = this.terms.map((term) => [term.key, term.field(h)] as const);
    own.forEach(([, field], i) => termsOfFields.set(field, this.terms[i]));
    return Object.fromEntries(
      this.beta && this.reml ? [[this.beta, fields.flat(this.fixed.names.length)], ...own] : own,
    );
  }

  /** β. There must be some. */
  coefficients(theta: Named, h: Named): Tensor {
    return this.fixed.coefficientsFrom((this.reml ? theta : h)[this.beta as string]);
  }

  /** For the `population`, the terms that differ by group are left out. */
  at(frame: Frame, population = false): PredictorAt {
    const [fixed, offset] = [this.fixed.at(frame), this.offsetAt(frame)];
    const effects = this.terms.flatMap((term) =>
      population && term.grouping ? [] : [{ key: term.key, ...term.at(frame) }],
    );
    const weighted = effects.filter(({ weights }) => weights);
    const weights = (h: Named): Tensor[] => weighted.map((effect) => effect.weights?.(h) as Tensor);
    const total = (parts: Tensor[]): Tensor =>
      parts.length > 0 ? parts.reduce((a, b) => a.add(b)) : fill(0, [frame.rows]);
    return {
      ...{ weights, weightCount: weighted.length },
      mean: (theta, h, given = weights(h)) =>
        total([
          ...(this.hasOffset ? [tableOf(offset)] : []),
          ...(this.beta ? [fixed.value((this.reml ? theta : h)[this.beta])] : []),
          ...effects.map((effect) => effect.mean(theta[effect.key], h, given[weighted.indexOf(effect)])),
        ]),
      variance: (h, given = weights(h)) =>
        total(effects.flatMap((effect) => effect.variance?.(h, given[weighted.indexOf(effect)]) ?? [])),
      unknown: fixed.unknown,
      notes: effects.flatMap(({ note }) => note ?? []),
    };
  }

  offsetAt(frame: Frame): Float64Array {
    return this.offsets.reduce(
      (total: Float64Array, offset) => moved(total, 1, frame.numbers(offset)),
      new Float64Array(frame.rows),
    );
  }
}
