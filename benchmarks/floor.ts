/** The time that OpenBLAS's own LAPACK takes over one factorisation and one inverse, which every gradient needs. */
import { createRequire } from 'node:module';
import { availableParallelism } from 'node:os';

type Native = (...args: unknown[]) => unknown;

function openLibrary(): { func(signature: string): Native } | undefined {
  try {
    const koffi = createRequire(import.meta.url)('koffi') as {
      load(name: string): ReturnType<typeof openLibrary>;
    };
    return koffi.load('libopenblas.so.0');
  } catch {
    return undefined;
  }
}

const BUDGET_MS = 150;

/** In ms: the best median over both triangles, with one thread and with all. Undefined without OpenBLAS. */
export function floorFor(n: number): number | undefined {
  const library = openLibrary();
  if (!library) return undefined;
  const routines = ['dpotrf_', 'dpotri_'].map((name) =>
    library.func(`void ${name}(const char *, int *, void *, int *, void *)`),
  );
  const setThreads = library.func('void openblas_set_num_threads(int)');
  const matrix = Float64Array.from({ length: n * n }, (_, at) => (at % (n + 1) === 0 ? n : 0.5));
  const work = matrix.slice();
  const info = new Int32Array(1);
  const medianOf = (triangle: string): number => {
    const times: number[] = [];
    for (const end = performance.now() + BUDGET_MS; times.length < 3 || performance.now() < end;) {
      work.set(matrix);
      const start = performance.now();
      for (const routine of routines) routine(triangle, [n], work, [n], info);
      times.push(performance.now() - start);
    }
    return times.sort((a, b) => a - b)[times.length >> 1];
  };
  // One thread comes last, as the library expects to be left so.
  const medians = [availableParallelism(), 1].flatMap(
    (threads) => (setThreads(threads), ['U', 'L'].map(medianOf)),
  );
  return Math.min(...medians);
}
