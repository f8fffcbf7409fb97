/** Hides a loop behind nodes of kind `solution`. To the rest of the graph they are a function of each element's own arguments. */
import type { Tensor } from '@tensorflow/tfjs';
import type { Shape } from '../../kernels/memory.js';
import { inputNode, reshapeNode, viewNode } from '../graph/build.js';
import type { Node, Solver } from '../graph/node.js';
import type { Note } from '../support/notes/note.js';
import type { GraphFunction } from '../trace/function.js';
import { add, broadcast, emit, map, type Operand } from '../trace/primitives.js';
import { nodeOf, Traced } from '../trace/traced.js';
import { Partials } from './partials.js';
import { nonzerosOf } from './sparsity.js';
import { gradients, trace } from './tape.js';
import { Taylor } from './taylor.js';

/** The elements are laid out in one row of lanes, which may hold many copies of them all, one after another. */
export interface Lanes {
  readonly count: number;
  readonly precision: 32 | 64;
  /** Each lane's value of a tensor that the solver was told that it reads. */
  readonly of: (read: Tensor) => Tensor;
  /** Whether a result is needed. */
  readonly wants: (place: number) => boolean;
}

export interface Solving {
  /** That of the elements, to which all that is read broadcasts. */
  readonly shape: Shape;
  readonly reads: readonly Tensor[];
  /** How many numbers each element gives, in each result. */
  readonly lengths: readonly number[];
  /** For the results of a model that uses it. */
  readonly notes?: readonly Note[];
  /** What its results may have kinks in. */
  readonly kinksIn?: readonly Tensor[];
  /** Rates that can trade places with another, for results of the same shape. */
  readonly swappable?: readonly Tensor[];
  /** The results, as `[length, lanes]`, by elementwise work and one `iterate`. */
  define(lanes: Lanes): readonly Operand[];
}

let solvers = 0;

const solvings = new WeakMap<Solver, Solving>();

/** In a likelihood, as the user's function traced it. */
const solvingsIn = ({ body }: GraphFunction): Solving[] => [
  ...new Set(body.flatMap((node) => (node.kind === 'solution' ? (solvings.get(node.solver) ?? []) : []))),
];

export function notesOnSolvers(likelihood: GraphFunction): Note[] {
  const notes = solvingsIn(likelihood).flatMap((solving) => solving.notes ?? []);
  return [...new Map(notes.map((note) => [note.text, note])).values()];
}

/** The elements of θ, or of h, on which some of what a likelihood's solvers read may depend. */
export function elementsIn(
  likelihood: GraphFunction,
  input: 'theta' | 'hyper',
  which: 'reads' | 'kinksIn' | 'swappable',
): number[] {
  const tensors = solvingsIn(likelihood).flatMap((solving) => solving[which] ?? []);
  if (tensors.length === 0) return [];
  const total = likelihood.leadingTo([tensors.map((x) => new Traced(nodeOf(x)).sum()).reduce(add)]);
  const inputs = total.inputs.map((node) => new Traced(node));
  const [ofTheta, ofHyper] = gradients((theta, hyper) => total.call(theta, hyper)[0], inputs);
  return nonzerosOf(nodeOf(input === 'theta' ? ofTheta : ofHyper));
}

/** The results of a solver, each as `[...shape, length]`. */
export function solved(solving: Solving): Tensor[] {
  const { shape, reads, lengths } = solving;
  const nodes = new Map(reads.map((read) => [read, nodeOf(broadcast(read, shape))]));
  const distinct = [...new Set(nodes.values())];

  const expand: Solver['expand'] = (args, wanted, precision) =>
    trace(() => {
      const count = args[0].size;
      const flat = args.map((arg) => reshapeNode(arg, [count]));
      const variables = new Set(wanted.flatMap(({ by }) => by));
      const inputs = flat.map((arg, i) => (arg.isConstant && !variables.has(i) ? arg : inputNode([count])));
      const results = solving.define({
        count,
        precision,
        of: (read) => new Traced(inputs[distinct.indexOf(nodes.get(read) as Node)]),
        wants: (place) => wanted.some((each) => each.place === place),
      });
      const taylor = new Taylor(new Partials(wanted.map(({ by }) => by)));
      const roots = wanted.map(({ place }) => nodeOf(broadcast(results[place], [lengths[place], count])));
      const jets = taylor.through(roots, new Map(inputs.map((input, i) => [input, taylor.seed(flat[i], i)])));
      return wanted.map(({ place, by }, i) => {
        const byLane = viewNode(taylor.derivative(jets[i], by), [1, 0], [count, lengths[place]]);
        return reshapeNode(byLane, [...args[0].shape, lengths[place]]);
      });
    });

  const solver = { id: solvers++, expand };
  solvings.set(solver, solving);
  const args = distinct.map((node) => new Traced(node));
  return lengths.map((length, place) =>
    emit({ kind: 'solution', solver, place, by: [] }, args, [...shape, length]),
  );
}

/** The same value, with no derivative. */
export const frozen = (x: Operand): Tensor => map('barrier', x);
