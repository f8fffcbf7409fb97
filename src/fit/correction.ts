/** The true marginal as a target: the Laplace value, times an estimate of its error by importance sampling of θ. */
import { noteOf, type Note } from '../support/notes/note.js';
import { logSumExp, sum, thinned, variance } from '../support/statistics.js';
import { solve, type ModelParts, type Result } from '../model/compiled/parts.js';
import { Weigher, type Ratios } from '../model/compiled/weigher.js';
import type { Random } from '../support/random.js';

/** Draws of θ at each point are doubled, from the first to the second, until the estimate's sd is below `NOISE`. */
const DRAWS = [32, 1024];
/** Noise in a weight biases nothing, but this much costs 4% of the effective draws. */
const NOISE = 0.2;
const TRIALS = 6;

/** With fewer effective draws of θ in some group, the estimate may miss mass without showing noise. */
const FEWEST_EFFECTIVE = 5;
/** Other modes of θ matter once they have a twentieth of the density between them. */
const RIVAL = -3;
const POINTS_JUDGED = 12;

const essOf = (logRatios: Float64Array): number =>
  Math.exp(2 * logSumExp(logRatios) - logSumExp(logRatios.map((x) => 2 * x)));

const totalOf = (ratios: readonly Ratios[]): number =>
  sum(ratios.map(({ truth, gaussian }) => logSumExp(truth) - logSumExp(gaussian)));

export class Correction {
  private readonly weigher: Weigher;
  private draws = DRAWS[0];

  constructor(
    private readonly parts: ModelParts,
    random: Random,
    private readonly signal?: AbortSignal,
  ) {
    this.weigher = new Weigher(parts, DRAWS[0], random, signal);
  }

  /** The log of the estimate. Each call makes new draws, so that the errors average out over the points. */
  async at(mode: Result): Promise<number> {
    return totalOf(await this.weigher.weighEvenly(mode, this.draws));
  }

  /** Chooses the number of draws at a typical point. */
  async tune(hyper: Float64Array): Promise<void> {
    const [mode] = await this.solveAt([hyper]);
    for (; mode && this.draws < DRAWS[1]; this.draws *= 2) {
      const trials: number[] = [];
      while (trials.length < TRIALS) trials.push(await this.at(mode));
      if (variance(trials) < NOISE ** 2) return;
    }
  }

  /** What the weights cannot show, judged at some of the posterior's draws. Quadrature too misses other modes, but makes no draws. */
  async warningsAt(hypers: readonly Float64Array[], isByQuadrature = false): Promise<Note[]> {
    const modes = await this.solveAt(thinned(hypers, POINTS_JUDGED));
    let uneven = 0;
    let hasRival = false;
    for (const mode of modes) {
      const ratios = isByQuadrature ? [] : await this.weigher.weighEvenly(mode, this.draws);
      uneven += Number(ratios.some(({ truth }) => !(essOf(truth) >= FEWEST_EFFECTIVE)));
      hasRival ||= logSumExp(await this.weigher.rivalModes(mode)) > RIVAL;
    }
    const isUneven = uneven > modes.length / 2;
    if (!isUneven && !hasRival) return [];
    const cause = hasRival
      ? `theta has another mode, which its ${isByQuadrature ? 'nodes may' : 'draws'} miss`
      : 'the weights of the draws of theta are too uneven';
    const sentences = [`The correction cannot be trusted, because ${cause}.`, this.weigher.note];
    return [noteOf('correction-unreliable', sentences.filter(Boolean).join(' '))];
  }

  dispose(): void {
    this.weigher.dispose();
  }

  private async solveAt(hypers: readonly Float64Array[]): Promise<Result[]> {
    const request = { goal: 'posterior', isRepeatable: true, signal: this.signal } as const;
    return (await solve(this.parts, hypers, [], request)).filter(({ status }) => status === 'converged');
  }
}
