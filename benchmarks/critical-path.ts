/**
 * The most reads from buffers by any one thread, summed over dispatches: what no number of cores can shorten. Each
 * kernel states its reads, so this takes no run. It is for one cold gradient that takes six full Newton steps.
 */
import { dispatchesOf } from '../kernels/webgpu/dispatches.js';
import type { GpuRecords } from '../src/compile/gpu-records.js';
import type { InBursts } from '../src/compile/in-bursts.js';
import { covariances, createModel, likelihoods, type ModelSpec, type SolverName } from '../src/index.js';
import type { Approximation } from '../src/laplace/schedule/approximation.js';
import { CompiledModel } from '../src/model/model.js';
import { randomStream } from '../src/support/random.js';
import { sum } from '../src/support/statistics.js';

const STEPS = 6;

/** A program for each phase of the schedule, the rare ones and a warm start's among them. */
export async function programsOf(spec: ModelSpec, solver: SolverName | 'auto' = 'auto') {
  const model = await createModel(spec, { backend: 'webgpu', solver });
  const approximation = CompiledModel.partsOf(model).approximation.current as Approximation;
  const { schedule } = approximation;
  const { programs } = ((approximation['machine']['executor'] as InBursts)['records'] as GpuRecords).compiled;
  model.dispose();
  return { schedule, programs };
}

export async function criticalPathOf(spec: ModelSpec, solver: SolverName | 'auto' = 'auto') {
  const { schedule, programs } = await programsOf(spec, solver);
  const dispatches = schedule.usualPhases(0).flatMap((phase) => {
    const repeats = schedule.timesIn('iteration', phase) > 0 && !schedule.rows[phase].phase.isOnce;
    return Array.from({ length: repeats ? STEPS + 1 : 1 }, () => dispatchesOf(programs[phase])).flat();
  });
  return { reads: sum(dispatches.map(({ criticalPath }) => criticalPath)), dispatches: dispatches.length };
}

/** A logistic regression with an effect for each of a few large groups. */
export function groupedModel(rows: number, groups: number): ModelSpec {
  const random = randomStream(rows);
  const group = Int32Array.from({ length: rows }, () => Math.floor(groups * random()));
  const x = Array.from(group, () => [1, 2 * random() - 1]);
  const y = x.map(([, slope], i) => Number(random() < 1 / (1 + Math.exp(-slope - Math.sin(group[i])))));
  return {
    data: { x, y, group },
    hyper: { beta: { shape: [2] }, tau: { lower: 0 } },
    covariance: (h) => covariances.independentEffects(groups, h.tau),
    logLikelihood: (theta, h, d) =>
      likelihoods.bernoulliLogit(d.y, d.x.dot(h.beta).add(theta.gather(d.group))),
  };
}
