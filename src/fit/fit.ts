/** Draws of the hyperparameters, from whichever method, and what can be asked of them. */
import { summarise, type Summary } from '../draws/convergence.js';
import { formatSummary } from '../draws/table.js';
import { weightedQuantiles } from '../draws/weighted.js';
import type { TransitionInfo } from '../algorithms/nuts/transition.js';
import { descriptionOf, solve, type ModelParts, type Result } from '../model/compiled/parts.js';
import {
  checkLatentOptions,
  drawsFor,
  summariseLatent,
  unknownLatent,
} from '../model/prediction/summarise-latent.js';
import type { Data, Latent, LatentOptions, SharingAKey } from '../model/spec/types.js';
import type { Element, Unconstrained } from '../model/spec/unconstrained.js';
import * as check from '../support/checks.js';
import { labelled, warningsOf, withMessage, type Note } from '../support/notes/note.js';
import { printable } from '../support/printing.js';
import { centralInterval, thinned } from '../support/statistics.js';
import { factsOf } from './facts.js';

export interface KeptDraw {
  /** All hyperparameters, on the natural scale. */
  readonly hyper: Float64Array;
  /** θ, if it was sampled too. */
  readonly theta?: Float64Array;
}

export interface FitContents {
  readonly parts: ModelParts;
  readonly space: Unconstrained;
  readonly method: Fit['method'];
  readonly status: Fit['status'];
  readonly seed: number;
  readonly chains: readonly (readonly KeptDraw[])[];
  readonly solverFailures: number;
  readonly sampler?: Fit['sampler'];
  readonly approximation?: Fit['approximation'];
  readonly logEvidence?: Fit['logEvidence'];
  readonly superchains?: Fit['superchains'];
  /** Whether the draws allow for the error of the Laplace approximation already. */
  readonly isCorrected?: boolean;
  /** For draws that are not a few long chains. `index` is the element's place among all hyperparameters. */
  summarise?(draws: number[][], index: number): Summary;
  /** The points that the draws were resampled from, whose weights give quantiles more precisely. */
  readonly weighted?: { readonly draws: readonly KeptDraw[]; readonly weights: Float64Array };
  /** Latent values to print above the hyperparameters. */
  readonly integrated?: Record<string, Summary>;
  /** What to print under the table. */
  readonly remarks?: readonly string[];
  /** Those that the draws alone do not show. */
  readonly notes: readonly Note[];
  /** The others, given the summary. */
  diagnose?(summary: Record<string, Summary>): Note[];
}

export interface FitLatentOptions extends LatentOptions {
  /** How many of the fit's draws to mix over, evenly spaced. Each takes one solve. 400 by default. */
  readonly hyperDraws?: number;
}

export interface FitLatent extends Latent {
  /** For each row of `draws` and `predictive`, the draw of h that it goes with: `fit.draws[name][chain][draw]`. */
  readonly origins?: { chain: number; draw: number }[];
}

export interface IntervalSummary extends Summary {
  readonly lower: number;
  readonly upper: number;
}

export class Fit<D extends Data = Data> {
  /** `'joint'` is NUTS with `marginalize: false`. */
  readonly method: 'nuts' | 'joint' | 'integrate' | 'advi' | 'pathfinder';
  /** Unless it is `'complete'`, `draws` holds what there was, and `warnings` says why. */
  readonly status: 'complete' | 'aborted' | 'failed';
  /** The one that was given or chosen. */
  readonly seed: number;
  /** `draws[name][chain][i]`, with names such as `alpha` and `beta[0]`. Fixed values are left out. */
  readonly draws: Record<string, number[][]>;
  /** These count what happened after warm-up. */
  readonly divergences: number;
  readonly solverFailures: number;
  /** What was chosen for the user, and any reason for doubt. `warnings` has the latter, in words. */
  readonly notes: Note[];
  readonly warnings: string[];
  /** From NUTS: `sampler[chain][i]`. */
  readonly sampler?: TransitionInfo[][];
  /** From pooled chains. Chain i shares its start with the others of superchain i modulo this, and `rhat` is nested. */
  readonly superchains?: number;
  /** From `integrate`, ADVI and Pathfinder: how well the distributions that they drew from match the posterior, judged by the weights. */
  readonly approximation?: {
    readonly paretoK: number;
    readonly ess: number;
    readonly elbo: number;
    /** From `integrate`: the log marginals that it evaluated after the search, and in how many batches. */
    readonly evaluations?: number;
    readonly rounds?: number;
  };
  /** From `integrate`: the log of the data's density, with the hyperparameters integrated out too. */
  readonly logEvidence?: { readonly estimate: number; readonly mcse: number };
  readonly #contents: FitContents;
  readonly #summary: Record<string, Summary>;

  /** Fits come from `integrate`, `sample`, `advi` and `pathfinder`. */
  constructor(contents: FitContents) {
    const { space, chains, sampler, approximation } = contents;
    this.#contents = contents;
    this.method = contents.method;
    this.status = contents.status;
    this.seed = contents.seed;
    this.draws = Object.fromEntries(
      space.elements.map(({ name, index }) => [
        name,
        chains.map((chain) => chain.map(({ hyper }) => hyper[index])),
      ]),
    );
    this.divergences = sampler?.flat().filter(({ divergent }) => divergent).length ?? 0;
    this.solverFailures = contents.solverFailures;
    this.sampler = sampler;
    this.approximation = approximation;
    this.logEvidence = contents.logEvidence;
    this.superchains = contents.superchains;
    this.#summary = Object.fromEntries(
      space.elements.map(({ name, index }) => [
        name,
        contents.summarise?.(this.draws[name], index) ?? summarise(this.draws[name]),
      ]),
    );
    this.notes = [
      ...descriptionOf(contents.parts).notes,
      ...contents.notes,
      ...(contents.diagnose?.(this.#summary) ?? []),
    ];
    this.warnings = warningsOf(this.notes);
  }

  /** For the library's own functions, which take a fit as an argument. */
  static contentsOf(fit: unknown): FitContents | undefined {
    return typeof fit === 'object' && fit !== null && #contents in fit ? fit.#contents : undefined;
  }

  /** With a `level`, each row also has the central interval of that probability. */
  summary(): Record<string, Summary>;
  summary(options: { readonly level: number }): Record<string, IntervalSummary>;
  summary(options: { readonly level?: number } = {}): Record<string, Summary> {
    check.checkOptions('options', options, { level: check.probability });
    const { level } = options;
    const contents = this.#contents;
    const intervalOf = ({ name, index }: Element, probability: number) => {
      if (!contents.weighted) return centralInterval(this.draws[name].flat(), probability);
      const { draws, weights } = contents.weighted;
      const values = Float64Array.from(draws, ({ hyper }) => hyper[index]);
      const [lower, upper] = weightedQuantiles(values, weights, [
        (1 - probability) / 2,
        (1 + probability) / 2,
      ]);
      return { lower, upper };
    };
    return Object.fromEntries(
      contents.space.elements.map((element) => [
        element.name,
        { ...this.#summary[element.name], ...(level && intervalOf(element, level)) },
      ]),
    );
  }

  /** θ with the hyperparameters integrated out. The model must not have been disposed of. */
  async latent<At extends Data>(
    options: FitLatentOptions & { at?: At & SharingAKey<At, D> } = {},
  ): Promise<FitLatent> {
    checkLatentOptions(options, { hyperDraws: check.wholeFrom(1) });
    const { parts, chains } = this.#contents;
    const isJoint = this.method === 'joint';
    // A draw of θ itself needs no solve, so at the data all are used.
    const { hyperDraws = isJoint && !options.at ? Infinity : 400, signal, onProgress } = options;
    const all = chains.flatMap((draws, chain) =>
      draws.map((kept, draw) => ({ ...kept, origin: { chain, draw } })),
    );
    const kept = thinned(all, hyperDraws);
    if (kept.length === 0) throw new Error('The fit has no draws. See its warnings.');
    const results: Result[] = isJoint
      ? []
      : await solve(
          parts,
          kept.map(({ hyper }) => hyper),
          [],
          { goal: 'posterior', signal, onProgress },
        );
    const failed = results.find(({ status }) => status !== 'converged');
    if (failed?.note)
      return {
        status: failed.status,
        ...unknownLatent(parts, false),
        ...withMessage([{ ...failed.note, text: `At one of the draws: ${failed.note.text}` }]),
      };
    const states = isJoint
      ? kept.map(({ hyper, theta }) => ({ hyper, mode: theta as Float64Array }))
      : results;
    const latent = await summariseLatent(parts, states, options);
    const origins = kept.flatMap(({ origin }, i) =>
      Array.from({ length: drawsFor(i, kept.length, options.draws ?? 0) }, () => ({ ...origin })),
    );
    return { ...latent, ...(latent.draws && { origins }) };
  }

  toString(): string {
    const notes = this.notes.map((note) => printable(labelled(note)));
    const facts = factsOf(descriptionOf(this.#contents.parts), 'posterior').map(printable).join('\n');
    return [
      formatSummary({ ...this.#contents.integrated, ...this.#summary }),
      facts,
      ...(this.#contents.remarks ?? []),
      ...notes,
    ]
      .filter(Boolean)
      .join('\n\n');
  }

  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return this.toString();
  }
}
