// AssemblyScript for the routines of ../../matrix/routines.ts. Pointers and strides are in bytes.
export { product } from './product';
export { choleskyTile, luPanel, pivotedPanel, positiveRoot } from './factor';
export { expPair, expm1Pair, exprelPair, log1pPair, logPair, sigmoidPair, softplusPair } from './functions';
export { substitution } from './substitution';
export { copy, segmentSum } from './move';

/** Where the packing buffers end and tensors may begin. */
export function heapStart(): usize {
  return (__heap_base + 63) & ~63;
}
