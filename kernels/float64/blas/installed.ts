/** Finds the machine's BLAS, if it has one that can be trusted. */
import { addressSpace, builtin, coreCount, isNode } from '../../host.js';
import type { Heap } from '../heap.js';
import { agreesWithOurs } from './check.js';
import { openBlas, type Blas } from './library.js';

/** Fedora's library with threads has a name of its own. */
const LIBRARIES: Partial<Record<NodeJS.Platform, string[]>> = {
  linux: ['libopenblasp.so.0', 'libopenblas.so.0'],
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

function opened(library: string): Blas | undefined {
  try {
    const koffi = builtin('module')
      ?.createRequire(import.meta.url)
      .resolve('koffi');
    return koffi ? openBlas({ koffi, library }) : undefined;
  } catch {
    return undefined;
  }
}

function find(heap: Heap): Blas | undefined {
  if (addressSpace().left < (coreCount() + 1) * SPACE_PER_THREAD) return undefined;
  for (const library of LIBRARIES[process.platform] ?? []) {
    const blas = opened(library);
    if (!blas) continue;
    const fault =
      knownFault(blas) ?? (agreesWithOurs(blas, heap) ? undefined : 'gave wrong answers in a test');
    if (!fault) return blas;
    process.emitWarning(
      `${blas.name} ${fault}, so tfjs-laplace does not use it. Results are right, but slower.`,
    );
  }
  return undefined;
}

let found: { blas?: Blas } | undefined;

export const installedBlas = (heap: Heap): Blas | undefined =>
  isNode ? (found ??= { blas: withOneThread(() => find(heap)) }).blas : undefined;

let areThreadsSound: boolean | undefined;

/** How many threads it may have, of those wanted. They take other paths through it, so they are tested too at first. */
export function threadsFor(blas: Blas, heap: Heap, wanted: number): number {
  const count = Math.min(wanted, coreCount(), Number(process.env.OPENBLAS_NUM_THREADS) || Infinity);
  if (count > 1 && areThreadsSound === undefined)
    blas.withThreads(count, () => (areThreadsSound = agreesWithOurs(blas, heap)));
  return count > 1 && areThreadsSound ? count : 1;
}
