// AssemblyScript for the routines of ../../matrix/routines.ts. Pointers and strides are in bytes.
import { multiplyAdd } from './vector';

export { product } from './product';
export { choleskyTile } from './cholesky';
export { luPanel, pivotedPanel, positiveRoot } from './factor';
export { constants, digammaPair, lgammaPair, powers } from './functions';
export { expm1Pair, exprelPair, log1pPair, logPair, softplusPair } from './functions';
export { substitution } from './substitution';
export { addAt, addGram, rowProducts } from './pairs';
export { conditionals, pullConditionals } from './conditionals';
export { lastGivenOthers } from './last-given-others';
export { panels } from './sparse';
export { copy, lessWeightedRows, segmentSum } from './move';

/** Where the packing buffers end and tensors may begin. */
export function heapStart(): usize {
  return (__heap_base + 63) & ~63;
}

export function probeMultiplyAdd(a: f64, b: f64, c: f64): f64 {
  return f64x2.extract_lane(multiplyAdd(f64x2.splat(a), f64x2.splat(b), f64x2.splat(c)), 0);
}
