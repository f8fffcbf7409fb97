/** The function given to `derive`, as one of θ, h and the standard normals z that make the effects of new groups. */
import type { Tensor } from '@tensorflow/tfjs';
import { float64Device } from '../../kernels/float64/device.js';
import type { Shape } from '../../kernels/memory.js';
import { along, trace } from '../autodiff/tape.js';
import { BatchFunction } from '../compile/batch-function.js';
import { variableAncestry, type Node } from '../graph/node.js';
import type { Note } from '../support/notes/note.js';
import { pause } from '../support/progress.js';
import { normals, type Random } from '../support/random.js';
import type { GraphFunction } from '../trace/function.js';
import { fill } from '../trace/primitives.js';
import type { ModelParts } from './compiled/parts.js';
import type { Definition } from './prediction/derived.js';
import { tensorsAt } from './prediction/new-inputs.js';
import { runsRead } from './prediction/runs-read.js';
import type { Dataset } from './spec/data.js';
import { withTheta } from './spec/field.js';
import type { Unfitted } from './spec/unfitted.js';
import { traceUserFunction } from './spec/user-function.js';

type Arguments = readonly ArrayLike<number>[];

/** Calls that are made between two looks at the signal. */
const CALLS_AT_ONCE = 64;

/** The inputs are θ, h, each field's z, and each note's mark. */
const FIRST_NORMALS = 2;

/** Whether no element of the output reads two rows of z. */
const readsOneGroup = (output: Node, z: Node): boolean => runsRead(output, z, z.shape[1]) !== undefined;

export class NewEffects {
  private readonly graph: GraphFunction;
  private readonly fields: number;
  private readonly notes: readonly Note[];

  /** `unfitted` must have seen the function run. */
  constructor(
    private readonly parts: ModelParts,
    define: Definition,
    at: Dataset,
    unfitted: Unfitted,
    private readonly signal?: AbortSignal,
  ) {
    const { hyper, problem, data } = parts;
    const groups = [...unfitted.groups];
    this.fields = groups.length;
    this.notes = [...unfitted.notes.values()];
    const shapes = [
      [problem.latentSize],
      [hyper.size],
      ...groups.map(([, { places, width }]) => [places.size, width]),
      ...this.notes.map(() => []),
    ];
    const run = (theta: Tensor, h: Tensor, ...rest: Tensor[]): unknown => {
      const standIns = {
        normals: new Map(groups.map(([field], i) => [field, rest[i]])),
        marks: new Map(this.notes.map(({ text }, i) => [text, rest[groups.length + i]])),
      };
      return withTheta(problem.layout, theta, (named) =>
        unfitted.during(() => define(named, hyper.tensors(h), tensorsAt(at, data)), standIns),
      );
    };
    this.graph = trace(() =>
      traceUserFunction('the function given to derive', shapes, run, (result) =>
        Object.values(result as object),
      ),
    );
  }

  notesOn(output: number): Note[] {
    const { inputs, outputs } = this.graph;
    const read = new Set(variableAncestry([outputs[output]]));
    return this.notes.filter((_, i) => read.has(inputs[FIRST_NORMALS + this.fields + i]));
  }

  /** Each output's elements, for each pair of θ and h, with a new z for each. */
  async drawsAt(
    points: readonly (readonly [ArrayLike<number>, Float64Array])[],
    random: Random,
  ): Promise<Float64Array[][]> {
    const inputs = this.graph.inputs.slice(0, FIRST_NORMALS + this.fields);
    const results = this.resultsOf(
      inputs.map(({ shape }) => shape),
      (...given) => this.outputsAt(given),
      points.length,
      (i) => [...points[i], ...inputs.slice(FIRST_NORMALS).map(({ size }) => normals(random, size))],
    );
    const rows: Float64Array[][] = [];
    for await (const row of results) rows.push(row);
    return rows;
  }

  /** Σⱼ (∂f/∂zⱼ)² at z = 0, for each output f. */
  async variancesAt(theta: ArrayLike<number>, h: Float64Array): Promise<Float64Array[]> {
    const { inputs, outputs } = this.graph;
    const variances = outputs.map(({ size }) => new Float64Array(size));
    for (const [i, output] of outputs.entries()) {
      const read = new Set(variableAncestry([output]));
      for (let place = FIRST_NORMALS; place < FIRST_NORMALS + this.fields; place++) {
        if (!read.has(inputs[place])) continue;
        for await (const [slopes] of this.slopesOf(i, place, theta, h))
          slopes.forEach((slope, j) => (variances[i][j] += slope * slope));
      }
    }
    return variances;
  }

  /** The derivatives of an output along each normal of the input at `place`. */
  private slopesOf(
    output: number,
    place: number,
    theta: ArrayLike<number>,
    h: Float64Array,
  ): AsyncGenerator<Float64Array[]> {
    const { inputs, outputs } = this.graph;
    const { shape, size } = inputs[place];
    // If no element reads two groups, one sweep carries a normal of every group.
    const sweeps = readsOneGroup(outputs[output], inputs[place]) ? shape[1] : size;
    const sweep = (latent: Tensor, hyper: Tensor, z: Tensor, direction: Tensor): Tensor[] => {
      const zeros = inputs.slice(FIRST_NORMALS, place).map((input) => fill(0, input.shape));
      return [along((x) => this.outputsAt([latent, hyper, ...zeros, x])[output], direction)(z)];
    };
    const origin = new Float64Array(size);
    return this.resultsOf([inputs[0].shape, inputs[1].shape, shape, shape], sweep, sweeps, (j) => [
      theta,
      h,
      origin,
      origin.map((_, k) => Number(k % sweeps === j)),
    ]);
  }

  /** The inputs after those that are given are 0. */
  private outputsAt(given: readonly Tensor[]): Tensor[] {
    return this.graph.call(...this.graph.inputs.map(({ shape }, i) => given[i] ?? fill(0, shape)));
  }

  /** Compiles a function, and calls it so many times. */
  private async *resultsOf(
    shapes: readonly Shape[],
    define: (...inputs: Tensor[]) => Tensor[],
    count: number,
    argumentsOf: (call: number) => Arguments,
  ): AsyncGenerator<Float64Array[]> {
    const device = float64Device(this.parts.options);
    const compiled = trace(() => new BatchFunction(device, shapes, define));
    try {
      for (let first = 0; first < count; first += CALLS_AT_ONCE) {
        await pause();
        this.signal?.throwIfAborted();
        const length = Math.min(CALLS_AT_ONCE, count - first);
        yield* await compiled.call(Array.from({ length }, (_, i) => argumentsOf(first + i)));
      }
    } finally {
      compiled.dispose();
    }
  }
}
