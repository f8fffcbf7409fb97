/** Corrects solutions by adaptive Gauss–Hermite quadrature. It runs in float64. */
import type { Tensor } from '@tensorflow/tfjs';
import { float64Device } from '../../../kernels/float64/device.js';
import type { Shape } from '../../../kernels/memory.js';
import { trace } from '../../autodiff/tape.js';
import { BatchFunction } from '../../compile/batch-function.js';
import type { Mode } from '../../laplace/exact/importance.js';
import { gradientAt, massesAt } from '../../laplace/exact/quadrature.js';
import { range } from '../../support/arrays.js';
import * as check from '../../support/checks.js';
import { productRule } from '../../support/hermite.js';
import { noteOf, worded } from '../../support/notes/note.js';
import { once } from '../../support/once.js';
import { reshape } from '../../trace/primitives.js';
import { PADDING } from '../spec/arrangement.js';
import { withCommas } from '../spec/limits.js';
import type { GroupedModel } from '../spec/owners.js';
import { checkGroups, groupedOf } from './grouped.js';
import { inFloat64, withCompiled, type Corrector, type ModelParts, type Result } from './parts.js';

/** On one axis. */
export const MOST_NODES = 100;

export const checkNodes = check.satisfying(
  `a whole number of nodes from 1 to ${MOST_NODES}`,
  (nodes) => Number.isInteger(nodes) && Number(nodes) >= 1 && Number(nodes) <= MOST_NODES,
);

/** Over all the groups. A mass is held for each. */
const MOST_POINTS = 2 ** 25;

export const canTake = ({ groups, groupSize }: GroupedModel, nodes: number): boolean =>
  groups * nodes ** groupSize <= MOST_POINTS;

/** Throws, with the reason, unless the model can take so many nodes an axis. */
export function groupedFor(parts: ModelParts, nodes: number): GroupedModel {
  const problem = groupedOf(parts);
  if (canTake(problem, nodes)) return problem;
  throw new RangeError(
    `${nodes} nodes an axis make ${withCommas(nodes ** problem.groupSize)} in each of ${withCommas(problem.groups)} groups, and the limit is ${withCommas(MOST_POINTS)} in all. Use fewer.`,
  );
}

/** Elements of the likelihood's largest tensor, times the nodes at which it is evaluated at once. */
const WORKING_SIZE = 2 ** 19;
const LANES = { fewest: 8, most: 1024 };

/** Masses that are held at once, over the solutions of one batch. */
const MOST_HELD = 2 ** 22;

/** Some of a rule's nodes as `[k, lanes]`, and their log weights. */
interface Stretch {
  readonly nodes: Float64Array;
  readonly logWeights: Float64Array;
}

/** The last is filled up with nodes that have no weight. */
function stretchesOf(count: number, k: number, lanes: number): Stretch[] {
  const rule = productRule(count, k);
  return range(Math.ceil(rule.length / lanes)).map((stretch) => {
    const nodes = new Float64Array(k * lanes);
    const logWeights = new Float64Array(lanes).fill(-Infinity);
    rule.slice(stretch * lanes, (stretch + 1) * lanes).forEach(({ point, logWeight }, lane) => {
      point.forEach((z, axis) => (nodes[axis * lanes + lane] = z));
      logWeights[lane] = logWeight;
    });
    return { nodes, logWeights };
  });
}

const plus = (a: Float64Array, b: Float64Array): Float64Array => a.map((value, i) => value + b[i]);

const NOT_FINITE = noteOf(
  'density-not-finite',
  'The likelihood by quadrature, or its gradient, is not finite.',
);

class Quadrature implements Corrector {
  readonly groupSize: number;
  private readonly groups: number;
  private readonly lanes: number;
  /** Each group's sum over a stretch of nodes; the same with each node's mass; and the stretch's part of the gradient. */
  private readonly sums: () => BatchFunction;
  private readonly masses: () => BatchFunction;
  private readonly gradient: () => BatchFunction;
  private readonly compiled: BatchFunction[] = [];
  private readonly rules = new Map<number, Stretch[]>();
  /** For each place in a group, the place in the solver's mode, or −1. */
  private readonly places: Int32Array;

  /** It is compiled to suit so many nodes an axis, and takes any number. */
  constructor(parts: ModelParts, nodes: number) {
    const problem = groupedFor(parts, nodes);
    const { groups, groupSize: k, hyperSize, order, widest } = problem;
    this.groups = groups;
    this.groupSize = k;
    const count = nodes ** k;
    const most = Math.max(LANES.fewest, Math.min(LANES.most, Math.floor(WORKING_SIZE / widest)));
    const lanes = Math.ceil(count / Math.ceil(count / most));
    this.lanes = lanes;
    this.places = Int32Array.from(order, (index) =>
      index === PADDING ? -1 : parts.problem.positions[index],
    );
    const compile = (
      shapes: readonly Shape[],
      define: (point: Pick<Mode, 'hyper' | 'theta'>, ...rest: Tensor[]) => Tensor[],
    ): BatchFunction => {
      const compiled = trace(
        () =>
          new BatchFunction(
            float64Device(parts.options),
            [[hyperSize], [order.length], ...shapes],
            (hyper, mode, ...rest) =>
              define({ hyper, theta: reshape(mode, [groups, k, 1]).sub(problem.mean(hyper)) }, ...rest),
          ),
      );
      this.compiled.push(compiled);
      return compiled;
    };
    const compileMasses = (outputs: number): BatchFunction =>
      compile([[k, lanes], [lanes]], (point, z, logWeights) =>
        massesAt(problem, point, { nodes: z, logWeights }).slice(0, outputs),
      );
    this.sums = once(() => compileMasses(1));
    this.masses = once(() => compileMasses(2));
    this.gradient = once(() =>
      compile(
        [
          [k, lanes],
          [groups, lanes],
          [groups, 1],
        ],
        (point, z, masses, totals) => [gradientAt(problem, point, z, masses.div(totals))],
      ),
    );
  }

  async corrected(
    results: readonly Result[],
    nodes: number,
    wantsGradient: boolean,
    signal?: AbortSignal,
  ): Promise<Result[]> {
    const solved = results.filter(({ status }) => status === 'converged');
    const batch = Math.ceil(MOST_HELD / (this.groups * nodes ** this.groupSize));
    const corrected: Result[] = [];
    for (let first = 0; first < solved.length; first += batch)
      corrected.push(
        ...(await this.correctAll(solved.slice(first, first + batch), nodes, wantsGradient, signal)),
      );
    let next = 0;
    return results.map((result) => (result.status === 'converged' ? corrected[next++] : result));
  }

  dispose(): void {
    for (const compiled of this.compiled) compiled.dispose();
  }

  private inGroups(mode: Float64Array): Float64Array {
    const { places } = this;
    const arranged = new Float64Array(places.length);
    for (let i = 0; i < places.length; i++) if (places[i] >= 0) arranged[i] = mode[places[i]];
    return arranged;
  }

  private async correctAll(
    results: readonly Result[],
    nodes: number,
    wantsGradient: boolean,
    signal?: AbortSignal,
  ): Promise<Result[]> {
    if (!this.rules.has(nodes)) this.rules.set(nodes, stretchesOf(nodes, this.groupSize, this.lanes));
    const stretches = this.rules.get(nodes) as Stretch[];
    const points = results.map(({ hyper, mode }) => [hyper, this.inGroups(mode)]);
    /** For each result, the outputs at each stretch. */
    async function overStretches(
      compiled: BatchFunction,
      rest: (i: number, stretch: number) => Float64Array[],
    ): Promise<Float64Array[][][]> {
      const calls = points.flatMap((point, i) =>
        stretches.map(({ nodes: z }, s) => [...point, z, ...rest(i, s)]),
      );
      const varying = results.flatMap((result) => stretches.map(() => result.varying));
      const outputs = await compiled.call(calls, { isRepeatable: true, signal, varying });
      return results.map((_, i) => outputs.slice(i * stretches.length, (i + 1) * stretches.length));
    }
    const masses = await overStretches(wantsGradient ? this.masses() : this.sums(), (_, s) => [
      stretches[s].logWeights,
    ]);
    const totals = masses.map((outputs) => outputs.map(([sums]) => sums).reduce(plus));
    const gradients = wantsGradient
      ? await overStretches(this.gradient(), (i, s) => [masses[i][s][1], totals[i]])
      : [];
    return results.map((result, i) => {
      const correction = totals[i].reduce((total, mass) => total + Math.log(mass), 0);
      const gradient = (gradients.at(i) ?? []).reduce((total, [part]) => plus(total, part), result.gradient);
      if (Number.isFinite(correction) && (!wantsGradient || gradient.every(Number.isFinite)))
        return { ...result, logMarginal: result.logMarginal + correction, gradient, correction };
      return {
        ...result,
        status: 'invalid-likelihood',
        logMarginal: NaN,
        note: NOT_FINITE,
        message: worded(NOT_FINITE),
      };
    });
  }
}

/**
 * Does some work with a model whose every solve is corrected with so many nodes an axis. With none, or where the Laplace
 * approximation is exact, it is the model as it is.
 */
export function withQuadrature<T>(
  parts: ModelParts,
  nodes: number | undefined,
  work: (parts: ModelParts) => Promise<T>,
): Promise<T> {
  if (nodes === undefined) return work(parts);
  checkGroups(parts);
  if (parts.problem.isGaussian()) return work(parts);
  return inFloat64(parts, (twin) =>
    withCompiled(
      twin,
      `quadrature ${nodes}`,
      (owner) => new Quadrature(owner, nodes),
      (compiled) => work({ ...twin, quadrature: { compiled, nodes } }),
    ),
  );
}
