/** The right side of a formula, as a sum of offsets, fixed effects and latent terms. */
import type { Tensor } from '@tensorflow/tfjs';
import { moved } from '../algorithms/vectors.js';
import type { Frame } from '../formula/frame.js';
import { namesIn, type Expression } from '../formula/syntax.js';
import * as fields from '../library/fields/index.js';
import type { Fields, HyperOptions } from '../model/spec/types.js';
import type { Note } from '../support/notes/note.js';
import { mean } from '../support/statistics.js';
import { fill } from '../trace/primitives.js';
import { tableOf } from '../trace/sparse.js';
import { FixedEffects } from './fixed-effects.js';
import { noteMissingLevels } from './smooths/levels.js';
import { rightSideOf, type RightSide, type RightSideOptions } from './terms/right-side.js';
import {
  isRandomByGroup,
  termsOfFields,
  type LatentTerm,
  type Named,
  type NewGroups,
  type Setting,
} from './terms/term.js';

/** Where a predictor lies, less its offset, and how widely. */
export interface Location {
  readonly centre: number;
  readonly spread: number;
  /** The outcome on the predictor's scale, less the offset, if it is continuous. Its fit is where searches start. */
  readonly working?: Float64Array;
  /** Failing that, they start this far above the centre. */
  readonly startAbove?: number;
}

export interface PredictorOptions extends Omit<Setting, 'scale'>, RightSideOptions {
  /** Without it, coefficients and standard deviations have no default priors. */
  readonly locate?: (offset: Float64Array) => Location;
  readonly reml?: boolean;
}

/** A predictor at some rows. Its functions must be called within a trace. */
export interface PredictorAt {
  /** One for each term that has them, as in `Effect`. */
  weights(h: Named): Tensor[];
  readonly weightCount: number;
  mean(theta: Named, h: Named, weights?: readonly Tensor[]): Tensor;
  variance(h: Named, weights?: readonly Tensor[]): Tensor;
  readonly newGroups: readonly NewGroups[];
  /** The other terms whose values at these rows θ does not fix, as at new times. */
  readonly undetermined: readonly string[];
  /** The rows at which the mean means nothing, as it depends on an aliased column. */
  readonly unknown: readonly number[];
  readonly notes: readonly Note[];
  /** The terms that were left out for the population. */
  readonly leftOut: readonly string[];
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
  readonly location?: Location;
  readonly reml: boolean;
  /** The fixed terms that were added to the formula. */
  readonly added: readonly string[];
  /** The names that its fixed effects and curves read. */
  readonly inputs: readonly string[];
  readonly interactions: RightSide['interactions'];
  private readonly offsets: readonly Expression[];
  private readonly fitted?: { readonly frame: Frame; readonly offset: Float64Array };

  constructor(right: Expression, options: PredictorOptions) {
    const { frame, names, weights, hasCutpoints, reml = false } = options;
    const { design, offsets, added, inputs, interactions, walkWithoutLevel, smooths, latent } = rightSideOf(
      right,
      options,
    );
    const ofSmooths = smooths.map(({ text }) => text);
    this.fixed = new FixedEffects(design, frame, { hasCutpoints, reml, weights, ofSmooths });
    this.reml = reml;
    this.offsets = offsets;
    this.added = added;
    this.interactions = interactions;
    // A likelihood that is written by hand may well have an intercept of its own.
    if (walkWithoutLevel && options.locate)
      frame.notes.add(
        'walk-without-level',
        `${walkWithoutLevel} sums to zero, and the formula has no intercept, so nothing fits the overall level. Put the intercept back.`,
      );

    this.fitted = { frame, offset: this.offsetAt(frame) };
    const location = options.locate?.(this.fitted.offset);
    this.location = location;
    const guess =
      location &&
      this.fixed.leastSquares(
        location.working ?? new Float64Array(frame.rows).fill(location.centre + (location.startAbove ?? 0)),
      );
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
        residuals: location.working && guess?.residuals,
      },
    };
    this.terms = latent.map((make) => make(setting));
    if (options.locate) noteMissingLevels(this.terms, this.fixed, frame);
    this.inputs = [
      ...inputs,
      ...this.terms.flatMap((term) => (isRandomByGroup(term) ? [] : (term.inputs ?? []))),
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

  get offsetInputs(): string[] {
    return this.offsets.flatMap(namesIn);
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

  /** For the `population`, the terms that differ by group are left out, unless the groups are a fixed factor. The caller adds any term that is `apart`. */
  at(frame: Frame, population = false, apart?: LatentTerm): PredictorAt {
    const fixed = this.fixed.at(frame);
    const offset = this.offsetAt(frame);
    const leftOut = population ? this.terms.filter(isRandomByGroup) : [];
    const effects = this.terms
      .filter((term) => !leftOut.includes(term) && term !== apart)
      .map((term) => ({ key: term.key, text: term.text, ...term.at(frame) }));
    const weighted = effects.filter(({ weights }) => weights);
    const weights = (h: Named): Tensor[] => weighted.map((effect) => effect.weights?.(h) as Tensor);
    const total = (parts: Tensor[]): Tensor =>
      parts.length > 0 ? parts.reduce((a, b) => a.add(b)) : fill(0, [frame.rows]);
    return {
      weights,
      weightCount: weighted.length,
      mean: (theta, h, given = weights(h)) =>
        total([
          ...(this.hasOffset ? [tableOf(offset)] : []),
          ...(this.beta ? [fixed.value((this.reml ? theta : h)[this.beta])] : []),
          ...effects.map((effect) => effect.mean(theta[effect.key], h, given[weighted.indexOf(effect)])),
        ]),
      variance: (h, given = weights(h)) =>
        total(effects.flatMap((effect) => effect.variance?.(h, given[weighted.indexOf(effect)]) ?? [])),
      newGroups: effects.flatMap(({ newGroups }) => newGroups ?? []),
      undetermined: effects.filter((effect) => effect.variance && !effect.newGroups).map(({ text }) => text),
      unknown: fixed.unknown,
      notes: effects.flatMap(({ notes }) => notes ?? []),
      leftOut: leftOut.map(({ text }) => text),
    };
  }

  offsetAt(frame: Frame): Float64Array {
    if (frame === this.fitted?.frame) return this.fitted.offset;
    return this.offsets.reduce(
      (total: Float64Array, offset) => moved(total, 1, frame.numbers(offset)),
      new Float64Array(frame.rows),
    );
  }
}
