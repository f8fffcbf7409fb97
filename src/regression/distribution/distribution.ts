/** A likelihood's record as functions of u and the number of trials, in plain numbers. */
import type { Tensor } from '@tensorflow/tfjs';
import { trace } from '../../autodiff/tape.js';
import { inputNode } from '../../graph/build.js';
import { ancestry, type Node } from '../../graph/node.js';
import { scalarFunctionOf } from '../../graph/scalar-function.js';
import type { Support } from '../../library/define.js';
import { parametersOf, type Call } from '../../library/likelihoods/calls.js';
import type { Named, OwnLikelihood } from '../../library/observation-models/record.js';
import { toNested } from '../../support/arrays.js';
import type { Random } from '../../support/random.js';
import { reshape } from '../../trace/primitives.js';
import { nodeOf, Traced } from '../../trace/traced.js';
import { SLOT, type Places } from './places.js';
import { momentsOf, soleCallIn } from './sole-call.js';

type OfRow<Result> = (u: Float64Array, size: number) => Result;

/** Each part is there if the record gives it, or its call to the library does. None counts any extra zeros. */
export interface Distribution {
  readonly call?: Call;
  readonly support?: Support;
  readonly mean?: OfRow<number>;
  /** The places in u that the mean depends on. */
  readonly meanReads: readonly number[];
  /** Those that the parameters of its call do. */
  readonly callReads: readonly number[];
  /** The mean and the variance, which the next call overwrites. */
  readonly moments?: OfRow<Float64Array>;
  readonly draw?: (random: Random, u: Float64Array, size: number) => number;
}

/** One row's arguments as tensors. It must be made and used within one trace. */
class Row {
  readonly eta: Tensor;
  readonly h: Named;
  readonly d: Named;
  readonly trials: Tensor;
  /** Each place in u, and then the trials. */
  private readonly inputs: readonly Node[];

  constructor(readonly places: Places) {
    this.inputs = Array.from({ length: places.size + 1 }, () => inputNode([]));
    const u = this.inputs.map((node) => new Traced(node));
    this.eta = reshape(u[SLOT.f], [1]);
    this.trials = reshape(u[places.size], [1]);
    this.h = places.hyperFrom(u);
    const columns = places.columns.map((name) => [name, reshape(u[places.slotOf(name)], [1])] as const);
    this.d = { trials: this.trials, ...Object.fromEntries(columns) };
  }

  /** The number of trials has the place after the last. */
  placesIn(x: Tensor): number[] {
    const read = new Set(ancestry([nodeOf(x)]));
    return [...this.inputs.keys()].filter((place) => read.has(this.inputs[place]));
  }

  compile(outputs: readonly Tensor[]): OfRow<Float64Array> {
    const run = scalarFunctionOf(outputs.map(nodeOf), this.inputs);
    const last = this.places.size;
    const x = new Float64Array(last + 1);
    return (u, size) => {
      for (let place = 0; place < last; place++) x[place] = u[place];
      x[last] = size;
      return run(x);
    };
  }

  compileOne(output: Tensor): OfRow<number> {
    const run = this.compile([output]);
    return (u, size) => run(u, size)[0];
  }
}

function drawByCall(call: Call, row: Row): Distribution['draw'] {
  const { family } = call;
  const parameters = parametersOf(call);
  const names = Object.keys(parameters).filter((name) => name !== family.vector);
  const run = row.compile([...names, family.vector ?? []].flat().map((name) => parameters[name]));
  const supports = names.map((name) => family.parameters[name]);
  const values: Record<string, number> = {};
  return (random, u, size) => {
    const flat = run(u, size);
    for (let i = 0; i < names.length; i++) {
      // A sampler that is given NaN may never return.
      if (!supports[i].holds(flat[i])) return NaN;
      values[names[i]] = flat[i];
    }
    return family.draw(random, values, family.vector ? flat.subarray(names.length) : flat);
  };
}

function drawBySimulate(record: OwnLikelihood, row: Row): Distribution['draw'] {
  const hyper = Object.entries(row.h).map(([name, x]) => ({ name, shape: x.shape, run: row.compile([x]) }));
  const { places } = row;
  return (random, u, size) => {
    const h: Record<string, unknown> = {};
    for (const { name, shape, run } of hyper) h[name] = toNested(run(u, size), shape);
    const d: Record<string, number> = { trials: size };
    for (const name of places.columns) d[name] = u[places.slotOf(name)];
    return record.simulate?.(u[SLOT.f], h as Record<string, number>, d, random) as number;
  };
}

/** A mean that does not read the trials is that of one trial. */
const timesTrials = (mean: Tensor, row: Row): Tensor =>
  row.placesIn(mean).includes(row.places.size) ? mean : mean.mul(row.trials);

export function distributionOf(record: OwnLikelihood, places: Places): Distribution {
  return trace(() => {
    const row = new Row(places);
    const { eta, h, d } = row;
    const call = soleCallIn((y) => record.logLikelihood(y, eta, h, d));
    const found = call && momentsOf(call);
    const mean = record.mean ? timesTrials(record.mean(eta, h, d), row) : found?.mean;
    // A censored outcome is not a draw from its likelihood.
    const byCall = call && !call.censored ? drawByCall(call, row) : undefined;
    return {
      call,
      support: call?.family.support,
      mean: mean && row.compileOne(mean),
      meanReads: mean ? row.placesIn(mean).filter((place) => place < places.size) : [],
      callReads: Object.values(call ? parametersOf(call) : {}).flatMap((x) => row.placesIn(x)),
      moments: mean && found && row.compile([mean, found.variance]),
      draw: record.simulate ? drawBySimulate(record, row) : byCall,
    };
  });
}
