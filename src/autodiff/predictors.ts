/**
 * A function of θ and h, as one of the linear predictors η = Zθ and h. Z is sparse and depends on the data alone. In η
 * the function's Hessian has small blocks, one for each observation, even where in θ it is one large block.
 */
import type { Tensor } from '@tensorflow/tfjs';
import { groupedBy, range, type Runs } from '../../kernels/sparse/indices.js';
import { Entries, type Sparse } from '../../kernels/sparse/matrix.js';
import { filled } from '../graph/build.js';
import { substitute } from '../graph/lanes.js';
import type { Node } from '../graph/node.js';
import { GraphFunction } from '../trace/function.js';
import { add, reshape, unpack } from '../trace/primitives.js';
import { numbersTimes } from '../trace/sparse.js';
import { nodeOf, Traced } from '../trace/traced.js';
import { dependenceOn, jacobianOf, lastAffineNodes } from './affine.js';
import { withEarlyGathers } from './early-gathers.js';
import { score } from './likelihood.js';
import { couplings, runsUsed } from './sparsity.js';

export interface Predictors {
  /** Its rows are in blocks of `blockSize`, of which the short ones end in empty rows. */
  readonly Z: Sparse;
  readonly blockSize: number;
  /** The blocks that come first. The function is linear in the others. */
  readonly curvedBlocks: number;
  /** Of η, as `[blocks, blockSize, 1]`, and h. */
  readonly graph: GraphFunction;
}

/** Up to this size a block holds all that a term reads, as leave-one-out needs, even if the Hessian's are smaller. */
const LARGEST_TERM = 12;

/** The function with the elements of `cuts`, less their values at θ = 0, as its first input. */
function cutAt(cuts: readonly Node[], output: Node, [theta, hyper]: readonly Node[]): GraphFunction {
  const size = cuts.reduce((total, cut) => total + cut.size, 0);
  return new GraphFunction([[size], hyper.shape], (elements, h) => {
    const given = [hyper, nodeOf(h)] as const;
    const offsets = substitute(cuts, new Map([given, [theta, filled(0, theta.shape)]]));
    const parts = unpack(
      elements,
      cuts.map(({ shape }) => shape),
    );
    const values = cuts.map((cut, i) => [cut, add(parts[i], new Traced(offsets[i])).node] as const);
    return substitute([output], new Map([given, ...values])).map((node) => new Traced(node));
  });
}

/** The sets of its first input that are coupled, the curved ones first, and how many those are. */
function coupledSets(graph: GraphFunction, isByTerm: boolean): Runs & { curved: number } {
  const terms = (x: Tensor, h: Tensor): Tensor =>
    isByTerm ? graph.call(x, h)[0].exp() : graph.call(x, h)[0];
  const shapes = graph.inputs.map(({ shape }) => shape);
  const {
    outputs: [gradient],
    inputs: [input],
  } = new GraphFunction(shapes, (x, h) => [score(terms, x, h)]);
  const partition = couplings(gradient, input);
  const roots = range(input.size).map((i) => partition.find(i));
  const isCurved = new Uint8Array(input.size).fill(Number(isByTerm));
  if (!isByTerm)
    runsUsed(gradient, input, input.size)?.forEach((run, i) => (isCurved[roots[i]] |= Number(run >= 0)));
  const numbers = new Int32Array(input.size);
  let count = 0;
  const sets = range(input.size).filter((i) => roots[i] === i);
  for (const root of sets) if (isCurved[root]) numbers[root] = count++;
  const curved = count;
  for (const root of sets) if (!isCurved[root]) numbers[root] = count++;
  return {
    ...groupedBy(
      roots.map((root) => numbers[root]),
      count,
    ),
    curved,
  };
}

/**
 * The fewest predictors for each set of J's rows: its distinct rows, or else the latent values that they read. The
 * result has J = SZ.
 */
function inBlocks(J: Sparse, sets: Runs & { curved: number }): Omit<Predictors, 'graph'> & { S: Sparse } {
  const { starts } = groupedBy(J.rows, J.height);
  const Z = new Entries();
  const S = new Entries();
  // A predictor is known by its number until the largest block is, and then moves to its place.
  const blockOf: number[] = [];
  const rankOf: number[] = [];
  let blocks = 0;
  let curvedBlocks = 0;
  let blockSize = 1;
  const isSame = (i: number, j: number): boolean => {
    let isEqual = starts[i + 1] - starts[i] === starts[j + 1] - starts[j];
    for (let p = starts[i], q = starts[j]; isEqual && p < starts[i + 1]; p++, q++)
      isEqual = J.columns[p] === J.columns[q] && J.values[p] === J.values[q];
    return isEqual;
  };
  const rankOfRow = new Int32Array(J.height);
  const rankOfColumn = new Int32Array(J.width);
  const lastSet = new Int32Array(J.width).fill(-1);
  const byDigest = new Map<number, number>();
  for (let set = 0; set < sets.starts.length - 1; set++) {
    const members: number[] = [];
    const rows: number[] = [];
    const columns: number[] = [];
    if (byDigest.size > 0) byDigest.clear();
    for (let k = sets.starts[set], end = sets.starts[set + 1]; k < end; k++) {
      const i = sets.members[k];
      if (starts[i] === starts[i + 1]) continue;
      let digest = 0;
      for (let p = starts[i]; p < starts[i + 1]; p++) {
        const j = J.columns[p];
        if (lastSet[j] !== set) rankOfColumn[j] = columns.push(j) - 1;
        lastSet[j] = set;
        digest += J.values[p] * Math.sqrt(j + Math.PI);
      }
      const twin = byDigest.get(digest);
      rankOfRow[i] = twin !== undefined && isSame(i, twin) ? rankOfRow[twin] : rows.push(i) - 1;
      if (k + 1 < end) byDigest.set(digest, i);
      members.push(i);
    }
    const first = blockOf.length;
    const count = Math.min(rows.length, columns.length);
    if (count === 0) continue;
    if (count === rows.length) {
      for (const i of members) S.add(i, first + rankOfRow[i], 1);
      for (const i of rows)
        for (let p = starts[i]; p < starts[i + 1]; p++)
          Z.add(first + rankOfRow[i], J.columns[p], J.values[p]);
    } else {
      for (const j of columns) Z.add(first + rankOfColumn[j], j, 1);
      for (const i of members)
        for (let p = starts[i]; p < starts[i + 1]; p++)
          S.add(i, first + rankOfColumn[J.columns[p]], J.values[p]);
    }
    for (let rank = 0; rank < count; rank++) {
      blockOf[first + rank] = blocks;
      rankOf[first + rank] = rank;
    }
    blocks++;
    blockSize = Math.max(blockSize, count);
    if (set < sets.curved) curvedBlocks = blocks;
  }
  const placeOf = (predictor: number): number => blockOf[predictor] * blockSize + rankOf[predictor];
  const size = Math.max(blocks, 1) * blockSize;
  const z = Z.matrix(size, J.width);
  const s = S.matrix(J.height, size);
  return {
    Z: { ...z, rows: z.rows.map(placeOf) },
    S: { ...s, columns: s.columns.map(placeOf) },
    blockSize,
    curvedBlocks,
  };
}

function predictorsOf(output: Node, inputs: readonly Node[], isByTerm: boolean): Predictors {
  const [theta, hyper] = inputs;
  const found = lastAffineNodes(dependenceOn(theta, [output]), [output]);
  const cuts = found.length > 0 ? found : [theta];
  const cut = cutAt(cuts, output, inputs);
  const { S, ...blocks } = inBlocks(jacobianOf(cuts, theta), coupledSets(cut, isByTerm));
  const shape = [S.width / blocks.blockSize, blocks.blockSize, 1];
  const define = (eta: Tensor, h: Tensor): Tensor[] => cut.call(numbersTimes(S, reshape(eta, [eta.size])), h);
  return { ...blocks, graph: new GraphFunction([shape, hyper.shape], define) };
}

/** Predictors with the smallest blocks that are found. Must be called within a trace. */
export function predictorsIn({ inputs, outputs }: GraphFunction, output = outputs[0]): Predictors {
  const smaller = (a: Predictors, b: Predictors): Predictors => (b.blockSize < a.blockSize ? b : a);
  const best = (isByTerm: boolean): Predictors => {
    const plain = predictorsOf(output, inputs, isByTerm);
    const [early] = plain.blockSize > 1 ? withEarlyGathers([output], inputs[0]) : [output];
    return early === output ? plain : smaller(plain, predictorsOf(early, inputs, isByTerm));
  };
  if (output.size === 1) return best(false);
  const byTerm = best(true);
  return byTerm.blockSize <= LARGEST_TERM ? byTerm : smaller(byTerm, best(false));
}
