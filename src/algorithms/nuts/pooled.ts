/**
 * Chains that share one step size and metric. Many chains measure both in a few iterations, so warm-up is short. No
 * chain waits for another until its warm-up has ended: the pool moves on after as many transitions as it has chains.
 */
import type { Random } from '../../support/random.js';
import { mean } from '../../support/statistics.js';
import type { Point, Search } from '../target.js';
import type { ChainSettings, Iteration } from './chain.js';
import { diagonalMetric, estimateMetric, type Metric } from './metric.js';
import { transition } from './transition.js';

/** The shares of warm-up that bound the metric's windows. The step size alone adapts after the last. */
const WINDOW_EDGES = [0.1, 0.2, 0.4, 0.75];
/** A window with fewer draws than this is joined to the next. */
const FEWEST_DRAWS = 40;
/** A chain that accepts less than this in warm-up is stuck in a tail, and shortens its own steps until it is out. */
const STUCK = 0.05;

/** Stan's warm-up ends with about this share of the rejections that its target allows. The target means the same here. */
const REJECTED = 0.6;

export class Pool {
  private metric: Metric;
  private stepSize: number;
  /** The chains that have yet to end their warm-up. */
  private warming: number;
  private window: Float64Array[] = [];
  private acceptances: number[] = [];
  private iterations = 0;
  private sinceMetric = 0;

  constructor(
    private chains: number,
    size: number,
    private readonly settings: ChainSettings,
  ) {
    this.metric = diagonalMetric(new Float64Array(size).fill(1));
    this.stepSize = size ** -0.25 / 2;
    this.warming = chains;
  }

  /** For a chain that found no start. */
  leave(): void {
    this.chains--;
    this.warming--;
  }

  /** All the pool's chains must be run in the same batches. */
  *chain(start: Point, random: Random, record: (iteration: Iteration) => void): Search<void> {
    const { warmup, draws, maxDepth } = this.settings;
    let point = start;
    let shortening = 1;
    for (let done = 0; done < warmup + draws; done++) {
      if (done === warmup) {
        shortening = 1;
        this.warming = this.warming - 1;
        while (this.warming > 0) yield [];
      }
      const dynamics = { metric: this.metric, stepSize: this.stepSize * shortening, random };
      const { point: next, info } = yield* transition(point, dynamics, maxDepth);
      point = next;
      record({ point, info, isWarmup: done < warmup, dynamics });
      if (done >= warmup) continue;
      this.learn(point.position, info.acceptance);
      shortening = info.acceptance < STUCK ? shortening / 4 : Math.min(1, 4 * shortening);
    }
  }

  private learn(position: Float64Array, acceptance: number): void {
    const { warmup, targetAcceptance, metric } = this.settings;
    this.window.push(position);
    if (this.acceptances.push(acceptance) < this.chains) return;
    // Robbins–Monro on the log step size. Rejections grow as its square, which makes the first move a Newton step.
    const excess = 1 - (1 - mean(this.acceptances)) / (REJECTED * (1 - targetAcceptance));
    this.stepSize *= Math.exp(Math.max(-1, excess / 2) / (++this.sinceMetric) ** 0.6);
    this.acceptances = [];
    const edge = WINDOW_EDGES.map((share) => Math.ceil(share * warmup)).lastIndexOf(++this.iterations);
    if (edge === 0) this.window = [];
    if (edge <= 0 || this.window.length < FEWEST_DRAWS || warmup - this.iterations < 3) return;
    this.metric = estimateMetric(this.window, metric === 'dense');
    this.window = [];
    this.sinceMetric = 0;
  }
}
