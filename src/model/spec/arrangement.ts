/** Chooses W's block size and the independent groups, reordering θ where that makes them smaller. */
import type { Partition } from '../../autodiff/sparsity.js';

export const PADDING = -1;

export interface Arrangement {
  readonly groups: number;
  readonly groupSize: number;
  readonly blockSize: number;
  /** The user's index at each internal position, or PADDING for a latent value with no variance and no data. */
  readonly order: readonly number[];
}

/** A pair that W couples and that blocks of m would part. */
function partedBy(m: number, couplings: Partition): [number, number] | undefined {
  for (let j = 0; j < couplings.size; j++) {
    const i = couplings.find(j);
    if (Math.floor(i / m) !== Math.floor(j / m)) return [i, j];
  }
  return undefined;
}

function smallestBlockSize(couplings: Partition): number {
  let m = 1;
  while (couplings.size % m !== 0 || partedBy(m, couplings)) m++;
  return m;
}

function checkBlockSize(m: number, couplings: Partition): void {
  const advice = `The smallest that fits is ${smallestBlockSize(couplings)}. Leave blockSize out to have it found, with theta reordered if that helps.`;
  if (couplings.size % m !== 0) {
    throw new RangeError(`blockSize ${m} does not divide the ${couplings.size} latent values. ${advice}`);
  }
  const parted = partedBy(m, couplings);
  if (parted) {
    throw new RangeError(
      `blockSize ${m} misses part of W: the likelihood couples theta[${parted[0]}] with theta[${parted[1]}]. ${advice}`,
    );
  }
}

/** Packs sets, largest first, into the fullest bins that hold them. The bins are as large as the largest set. */
function pack(sets: number[][]): { size: number; order: number[] } {
  sets.sort((a, b) => b.length - a.length);
  const size = sets[0].length;
  const bins: number[][] = [];
  const byRoom = Array.from({ length: size + 1 }, (): number[][] => []);
  for (const set of sets) {
    let bin: number[] | undefined;
    for (let room = set.length; !bin && room < size; room++) bin = byRoom[room].pop();
    if (!bin) bins.push((bin = []));
    for (const member of set) bin.push(member);
    byRoom[size - bin.length].push(bin);
  }
  return { size, order: bins.flatMap((bin) => [...bin, ...Array<number>(size - bin.length).fill(PADDING)]) };
}

const greatestCommonDivisor = (a: number, b: number): number =>
  b === 0 ? a : greatestCommonDivisor(b, a % b);

/** Padding a dense K by more than this costs more than smaller blocks save. */
const MOST_DENSE_PADDING = 1.25;

/** K has blocks of `covarianceBlock`: n if it is dense. `couplings` is used up. */
export function arrange(couplings: Partition, covarianceBlock: number, requested?: number): Arrangement {
  const n = couplings.size;
  if (requested !== undefined) checkBlockSize(requested, couplings);
  const blockSize = requested ?? smallestBlockSize(couplings);
  const groupSize = (blockSize * covarianceBlock) / greatestCommonDivisor(blockSize, covarianceBlock);
  const asGiven = {
    groups: n / groupSize,
    groupSize,
    blockSize,
    order: Array.from({ length: n }, (_, i) => i),
  };
  if (requested !== undefined || blockSize === 1) return asGiven;

  if (covarianceBlock === n) {
    const { size, order } = pack(couplings.sets());
    const helps = size < blockSize && order.length <= MOST_DENSE_PADDING * n;
    return helps ? { groups: 1, groupSize: order.length, blockSize: size, order } : asGiven;
  }
  for (let i = 0; i < n; i++) couplings.join(i, i - (i % covarianceBlock));
  const { size, order } = pack(couplings.sets());
  const helps = order.length * size ** 2 < n * groupSize ** 2;
  return helps ? { groups: order.length / size, groupSize: size, blockSize: size, order } : asGiven;
}
