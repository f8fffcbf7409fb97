/** What the latent terms of a formula share. */
import type { Tensor } from '@tensorflow/tfjs';
import type { Frame } from '../../formula/frame.js';
import type { Expression } from '../../formula/syntax.js';
import type { Points } from '../../laplace/vecchia/points.js';
import * as priors from '../../library/priors.js';
import type { Field } from '../../model/spec/field.js';
import type { TermDescription } from '../../model/spec/term-description.js';
import type { HyperOptions, HyperValues, HyperSpec } from '../../model/spec/types.js';
import type { Note } from '../../support/notes/note.js';
import type { Grouping } from './groupings.js';
import type { Tag } from './tags.js';

export type Named = Readonly<Record<string, Tensor>>;

/** Edge e joins the areas `from[e]` and `to[e]`, which are labelled as in the data. */
export interface Graph {
  readonly from: ArrayLike<string | number>;
  readonly to: ArrayLike<string | number>;
}

/** How widely a predictor varies, which scales the default priors; and a first guess at each term's share of that. */
export interface Scale {
  readonly spread: number;
  readonly start: number;
  /** Of a continuous outcome, as `FixedEffects.leastSquares` gives them. */
  readonly residuals?: Float64Array;
}

export interface Setting {
  readonly frame: Frame;
  /** The rows whose groups a term such as `(1 | g)` has effects for, if they are not those of `frame`. */
  readonly groupsFrom?: Frame;
  readonly names: Names;
  /** Of the rows, if they have any. */
  readonly weights?: Float64Array;
  /** Without it, standard deviations have no default prior. */
  readonly scale?: Scale;
  readonly graph?: Graph;
  /** Makes a term such as `(1 | p | g)` part of the field that has its tag. `alone` is the term as it would be without the tag. */
  readonly share?: (tag: Tag, alone: GroupTerm) => LatentTerm;
}

/** What groups that the fit did not have add to each row, as a function of so many standard normals. */
export interface NewGroups {
  /** The name of the field, and the keys of the rows' groups. z is `[effects, keys]`, flattened. */
  readonly field: string;
  readonly keys: readonly string[];
  readonly normals: number;
  value(z: Tensor, h: Named): Tensor;
  /** The same from the effects themselves, as `[keys, effects]`. */
  ofEffects(effects: Tensor): Tensor;
}

/** A term at some rows. */
export interface Effect {
  /** A matrix that depends on h alone and is dear, which the other two are then given. */
  readonly weights?: (h: Named) => Tensor;
  mean(theta: Tensor, h: Named, weights?: Tensor): Tensor;
  /** What is left given θ, at new groups, times or inputs. */
  readonly variance?: (h: Named, weights?: Tensor) => Tensor;
  /** The same as a draw, which the rows of one group share. */
  readonly newGroups?: NewGroups;
  readonly notes?: readonly Note[];
}

/** Lets a report label the fields of a model that was written by hand around a `linearPredictor`. */
export const termsOfFields = new WeakMap<Field, LatentTerm>();

export interface LatentTerm {
  /** The name of its field. */
  readonly key: string;
  readonly text: string;
  readonly description: TermDescription;
  readonly hyper: Record<string, HyperOptions>;
  /** If it differs by group. */
  readonly grouping?: Grouping;
  /** For `(x | g)`: the names of a group's effects, and of their hyperparameters. */
  readonly effects?: {
    readonly names: readonly string[];
    readonly sd: string;
    readonly correlation?: string;
    /** The mean of zzᵀ over the rows, where z has a row's multiples of the effects. */
    moments(): number[][];
  };
  /** The columns along which it is a curve or a surface. A series by group has only its `time`. */
  readonly inputs?: readonly string[];
  /** For a smooth: the factor that it is for one level of, or the number that it multiplies. */
  readonly by?: Expression;
  /** For a series: its time, as it was written, the columns and the grid of that, and the order of its walk. */
  readonly time?: {
    readonly name: string;
    readonly columns: readonly string[];
    readonly steps: readonly number[];
    readonly isDate: boolean;
    readonly order: number;
  };
  /** For a series, a map or a large process, which may well have a value for each row and so can take the place of the noise. */
  readonly sparse?: { readonly sumsToZero: boolean };
  /** For a process on near neighbours: its inputs at some rows. */
  readonly pointsAt?: (frame: Frame) => Points;
  field(h: Named): Field;
  /** Of the field's values. */
  labels(): string[];
  at(frame: Frame): Effect;
  caveatsAt?(h: HyperValues<HyperSpec>): Note[];
}

export type GroupTerm = LatentTerm & Required<Pick<LatentTerm, 'grouping' | 'effects'>>;

/** Hands out names that no other part of a model has. */
export class Names {
  constructor(
    private readonly part = '',
    private readonly taken = { keys: new Set<string>(), labels: new Set<string>() },
  ) {}

  /** Those of another predictor of the same model, which start with its name. */
  within(part: string): Names {
    return new Names(part, this.taken);
  }

  /** For a hyperparameter or a field. */
  key(text: string): string {
    const word = `${this.part} ${text}`.replace(/[^\p{L}\p{N}]+/gu, '_').replace(/^_|_$/g, '');
    return claim(word || 'term', this.taken.keys);
  }

  label(text: string): string {
    return claim(this.part ? `${this.part}:${text}` : text, this.taken.labels);
  }
}

function claim(wanted: string, taken: Set<string>): string {
  let name = wanted;
  for (let copy = 2; taken.has(name); copy++) name = `${wanted}_${copy}`;
  taken.add(name);
  return name;
}

/** The default priors' scales are this many times the predictor's spread. */
export const WEAK = 2.5;

/** Standard deviations. Each is `units` times one on the predictor's own scale. */
export function deviations(
  labels: readonly string[],
  scale?: Scale,
  units = labels.map(() => 1),
): HyperOptions {
  const times = (factor: number) =>
    labels.length > 1 ? units.map((unit) => unit * factor) : units[0] * factor;
  return {
    shape: labels.length > 1 ? [labels.length] : [],
    lower: 0,
    labels,
    samplingPrior: scale && {
      ...priors.halfStudentT(3, times(WEAK * scale.spread)),
      typical: times(scale.start),
    },
  };
}

/** Whether a prediction for the population leaves it out. */
export const isRandomByGroup = ({ description: { groups } }: LatentTerm): boolean =>
  groups !== undefined && !groups.isFixed;
