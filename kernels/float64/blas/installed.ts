/** Finds the machine's BLAS, if it has one that can be trusted. */
import { addressSpace, coreCount, isNode, packageFile } from '../../host.js';
import type { Heap } from '../heap.js';
import { agreesWithOurs } from './check.js';
import { loadKoffi, openBlas, type Blas } from './library.js';

/** The names on Fedora, whose library with threads has its own, on most others, and on Alpine. */
const LIBRARIES: Partial<Record<NodeJS.Platform, string[]>> = {
  linux: ['libopenblasp.so.0', 'libopenblas.so.0', 'libopenblas.so.3'],
  darwin: ['/System/Library/Frameworks/Accelerate.framework/Accelerate'],
};

/** The address space, in bytes, that OpenBLAS maps for each thread. If there is none, it tries again for ever. */
const SPACE_PER_THREAD = 2 ** 29;

/** Both libraries read these once, and would otherwise start a thread for each core. */
const ONE_THREAD = ['OPENBLAS_NUM_THREADS', 'VECLIB_MAXIMUM_THREADS'];

function withOneThread<T>(work: () => T): T {
  const before = ONE_THREAD.map((name) => process.env[name]);
  for (const name of ONE_THREAD) process.env[name] = '1';
  try {
    return work();
  } finally {
    ONE_THREAD.forEach((name, i) =>
      before[i] === undefined ? Reflect.deleteProperty(process.env, name) : (process.env[name] = before[i]),
    );
  }
}

/** What no test at one size is sure to show. */
function knownFault({ openBlas: build }: Blas): string | undefined {
  if (!build) return undefined;
  if (!build.isParallel && !build.configuration.includes('USE_LOCKING'))
    return 'is a serial build, which may not be safe to call from several threads';
  const patch = Number(/^OpenBLAS 0\.3\.(\d+)/.exec(build.configuration)?.[1]);
  return patch < 21 && /cooperlake/i.test(build.configuration)
    ? 'is known to give wrong products of some shapes on this processor'
    : undefined;
}

/** The BLAS, or why there is none. `fault` is a sentence about one that cannot be trusted. */
export interface BlasSearch {
  readonly blas?: Blas;
  readonly lacks?: 'address space' | 'koffi' | 'library';
  readonly fault?: string;
}

function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

function find(heap: Heap): BlasSearch {
  if (addressSpace().left < (coreCount() + 1) * SPACE_PER_THREAD) return { lacks: 'address space' };
  const koffi = packageFile('koffi');
  if (!koffi || !attempt(() => loadKoffi(koffi))) return { lacks: 'koffi' };
  let search: BlasSearch = { lacks: 'library' };
  for (const library of LIBRARIES[process.platform] ?? []) {
    const blas = attempt(() => openBlas({ koffi, library }));
    if (!blas) continue;
    const fault =
      knownFault(blas) ?? (agreesWithOurs(blas, heap) ? undefined : 'gave wrong answers in a test');
    if (!fault) return { blas };
    search = { fault: `${blas.name} ${fault}, so tfjs-laplace does not use it.` };
    process.emitWarning(`${search.fault} Results are right, but slower.`);
  }
  return search;
}

let found: BlasSearch | undefined;

export const searchForBlas = (heap: Heap): BlasSearch => (found ??= withOneThread(() => find(heap)));

export const installedBlas = (heap: Heap): Blas | undefined =>
  isNode ? searchForBlas(heap).blas : undefined;

let areThreadsSound: boolean | undefined;

/** How many threads it may have, of those wanted. They take other paths through it, so they are tested too at first. */
export function threadsFor(blas: Blas, heap: Heap, wanted: number): number {
  const count = Math.min(wanted, coreCount(), Number(process.env.OPENBLAS_NUM_THREADS) || Infinity);
  if (count > 1 && areThreadsSound === undefined)
    blas.withThreads(count, () => (areThreadsSound = agreesWithOurs(blas, heap)));
  return count > 1 && areThreadsSound ? count : 1;
}
