/** Importance sampling of the true conditional of θ, for each independent group by itself. */
import type { Sets } from '../../laplace/exact/distributions.js';
import { AroundMode, type Compiled } from './around-mode.js';
import { drawFromPrior } from './replicates.js';
import { solve, type ModelParts, type Result } from './parts.js';
import { zeroRows } from '../../support/arrays.js';
import { stratifiedNormals } from '../../support/normal.js';
import { pause } from '../../support/progress.js';
import { normals, type Random } from '../../support/random.js';

export interface Ratios {
  /** Against the Laplace Gaussian, for the draws that came from it. */
  readonly plain: readonly number[];
  /** Of the true density, and of that Gaussian, against the mixture that all the draws came from. */
  readonly truth: Float64Array;
  readonly gaussian: Float64Array;
}

/**
 * Draws are widened in turn by 1 + these / √dimension. The true conditional often has a heavier tail than the
 * Gaussian, and its estimate would be biased low in every group alike.
 */
const WIDENINGS = [0, 0, 1, 3];

const RESTARTS = 12;

const AS_ONE: Sets = { count: 1, group: () => 0, normal: () => 0, latent: () => 0 };

/** From the log ratios against the Gaussian, and the draws' squared lengths. Both are overwritten. */
function ratiosOf(
  logRatios: Float64Array,
  squares: Float64Array,
  scales: readonly number[],
  dimension: number,
): Ratios {
  const slopes = scales.map((scale) => (1 - 1 / scale ** 2) / 2);
  const offsets = scales.map((scale) => dimension * Math.log(scale));
  const plain: number[] = [];
  const truth = logRatios;
  const gaussian = squares;
  for (let i = 0; i < truth.length; i++) {
    // Outside the likelihood's support the density is zero.
    const logRatio = Number.isNaN(truth[i]) ? -Infinity : truth[i];
    if (WIDENINGS[i % WIDENINGS.length] === 0) plain.push(logRatio);
    let mixture = 0;
    for (let j = 0; j < slopes.length; j++)
      mixture += slopes[j] === 0 ? 1 : Math.exp(squares[i] * slopes[j] - offsets[j]);
    gaussian[i] = -Math.log(mixture / slopes.length);
    truth[i] = logRatio + gaussian[i];
  }
  return { plain, truth, gaussian };
}

export class Weigher {
  /** Why the groups are weighed together, if they are. */
  readonly note?: string;
  /** For each set that is weighed by itself, the user's indices of its latent values. */
  readonly sets: number[][];
  private readonly around: AroundMode;
  private readonly setOfTerm: readonly number[];
  private readonly setOf: Sets;
  private readonly root: Compiled;
  private readonly density: Compiled;
  private readonly ratios: Compiled;
  private readonly lanes: number;

  constructor(
    private readonly parts: ModelParts,
    private readonly draws: number,
    private readonly random: Random,
    private readonly signal?: AbortSignal,
  ) {
    const { distributions, order } = parts.problem;
    this.around = new AroundMode(parts);
    const owners = this.around.ownersOfTerms(distributions.vector[1]);
    const apart = distributions.independentSets();
    if (apart.count > 1 && !owners) {
      const reason = this.around.isOnlySum ? 'returns only its sum' : 'has terms that span several groups';
      this.note = `The ${apart.count} independent groups were weighed together, which is less sharp, because logLikelihood ${reason}.`;
    }
    const setOf = (this.setOf = owners ? apart : AS_ONE);
    this.setOfTerm =
      owners?.map((group) => (group < 0 ? group : setOf.group(group))) ??
      Array<number>(this.around.termCount).fill(0);
    this.sets = Array.from({ length: setOf.count }, () => []);
    order.forEach((index, position) => index >= 0 && this.sets[setOf.latent(position)].push(index));
    this.lanes = Math.min(this.around.lanes, draws);
    this.root = this.around.compileRoot();
    this.density = this.around.compileDensity();
    this.ratios = this.around.compileRatios(this.lanes);
  }

  weigh(mode: Result): Promise<Ratios[]> {
    return this.weighWith(mode, this.draws, (rows) => normals(this.random, rows * this.lanes));
  }

  /**
   * With each coordinate's draws stratified, which is far more precise for small groups, but shows no error of its
   * own. `draws` is a multiple of the constructor's.
   */
  weighEvenly(mode: Result, draws: number): Promise<Ratios[]> {
    const { lanes, random } = this;
    let all: Float64Array;
    return this.weighWith(mode, draws, (rows, first) => {
      all ??= stratifiedNormals(rows, draws, WIDENINGS.length, random);
      const some = new Float64Array(rows * lanes);
      for (let row = 0; row < rows; row++)
        for (let lane = 0; lane < Math.min(lanes, draws - first); lane++)
          some[row * lanes + lane] = all[row * draws + first + lane];
      return some;
    });
  }

  /** `normalsFor` gives `lanes` of the draws from `first` on, for each row. */
  private async weighWith(
    mode: Result,
    draws: number,
    normalsFor: (rows: number, first: number) => Float64Array,
  ): Promise<Ratios[]> {
    const { lanes, sets, setOfTerm, setOf } = this;
    const { vector, normalCount, usedNormals } = this.parts.problem.distributions;
    const root = await this.root.call(mode);
    const isUsed = usedNormals(root);
    const dimensions = sets.map(() => 0);
    isUsed.forEach((used, row) => (dimensions[setOf.normal(row)] += used));
    const scales = dimensions.map((dimension) =>
      WIDENINGS.map((widening) => 1 + widening / Math.sqrt(Math.max(dimension, 1))),
    );

    const logRatios = zeroRows(sets.length, draws);
    const squares = zeroRows(sets.length, draws);
    for (let first = 0; first < draws; first += lanes) {
      await pause();
      this.signal?.throwIfAborted();
      const count = Math.min(lanes, draws - first);
      const z = normalsFor(normalCount, first);
      for (let row = 0; row < normalCount; row++) {
        const set = setOf.normal(row);
        for (let lane = 0; lane < count; lane++) {
          const value = (z[row * lanes + lane] *=
            isUsed[row] * scales[set][(first + lane) % WIDENINGS.length]);
          squares[set][first + lane] += value * value;
        }
      }
      const [changes, rest] = await this.ratios.call(mode, z, ...root);
      for (let lane = 0; lane < count; lane++) {
        setOfTerm.forEach(
          (set, term) =>
            set >= 0 && (logRatios[set][first + lane] += changes[lane * setOfTerm.length + term]),
        );
        for (let group = 0; group < vector[0]; group++)
          logRatios[setOf.group(group)][first + lane] += rest[group * lanes + lane];
      }
    }
    return logRatios.map((all, set) => ratiosOf(all, squares[set], scales[set], dimensions[set]));
  }

  /**
   * Draws near one mode never see another, so Newton's method is restarted from draws of the prior. For each set,
   * this gives the log density of the best other mode relative to this one's, or −∞ if none was found.
   */
  async rivalModes(mode: Result): Promise<number[]> {
    const { parts, sets, setOf, signal } = this;
    const groupSize = parts.problem.distributions.vector[1];
    const densities = async (result: Result): Promise<number[]> => {
      const [terms, penalties] = await this.density.call(result);
      const totals = sets.map(() => 0);
      penalties.forEach((penalty, i) => (totals[setOf.group(Math.floor(i / groupSize))] -= penalty / 2));
      this.setOfTerm.forEach((set, term) => set >= 0 && (totals[set] += terms[term]));
      return totals;
    };
    const points = Array<Float64Array>(RESTARTS).fill(mode.hyper);
    const restarts = await solve(parts, points, await drawFromPrior(parts, points, this.random), {
      goal: 'posterior',
      keepGuess: true,
      signal,
    });
    const own = await densities(mode);
    const rivals = sets.map(() => -Infinity);
    for (const other of restarts.filter(({ status }) => status === 'converged')) {
      const moved = new Set(
        [...mode.mode.keys()]
          .filter((i) => (other.mode[i] - mode.mode[i]) ** 2 > mode.variance[i] + 1e-12)
          .map(setOf.latent),
      );
      const found = moved.size > 0 ? await densities(other) : [];
      for (const set of moved) rivals[set] = Math.max(rivals[set], found[set] - own[set]);
    }
    return rivals;
  }

  dispose(): void {
    this.around.dispose();
  }
}
