/** A native BLAS, through koffi. It works on WebAssembly's memory where that lies, with no copy. */
import { builtin } from '../../host.js';
import type { Heap } from '../heap.js';

/** The parameters of each CBLAS function that is used: an integer, a double or a pointer. */
const SIGNATURES = {
  dgemm: 'iiiiiidpipidpi',
  dsyrk: 'iiiiidpidpi',
  dgemv: 'iiiidpipidpi',
  dtrsv: 'iiiiipipi',
};

export type BlasFunction = keyof typeof SIGNATURES;

const C_TYPES: Record<string, string> = { i: 'int', d: 'double', p: 'uintptr_t' };

type Native = (...args: number[]) => unknown;

/** The part of koffi that is used. It is optional, so its types may be absent. */
interface Koffi {
  address(view: Float64Array): bigint;
  load(path: string): { func(name: string, result: string, parameters: string[]): Native };
}

/** The files of koffi and of the library, by which a worker opens the same one. */
export interface Paths {
  readonly koffi: string;
  readonly library: string;
}

export interface Blas {
  readonly paths: Paths;
  readonly name: string;
  /** How OpenBLAS was built, and whether it has threads of its own. */
  readonly openBlas?: { readonly configuration: string; readonly isParallel: boolean };
  /** The functions as a module imports them: a call says first whether it is large, and points into the heap. */
  importsFor(heap: Heap): Record<string, (...args: number[]) => void>;
  /** Large calls in the work get this many. At all other times the library has one thread. */
  withThreads(count: number, work: () => void): void;
}

export const loadKoffi = (file: string): Koffi => builtin('module')?.createRequire(file)(file) as Koffi;

/** Throws if either file cannot be loaded. */
export function openBlas(paths: Paths): Blas {
  const koffi = loadKoffi(paths.koffi);
  const library = koffi.load(paths.library);
  const functions = Object.entries(SIGNATURES).map(([name, signature]) => {
    const kinds = [...signature];
    const types = kinds.map((kind) => C_TYPES[kind]);
    const pointers = kinds.flatMap((kind, i) => (kind === 'p' ? [i] : []));
    return { name, pointers, native: library.func(`cblas_${name}`, 'void', types) };
  });

  const own = (name: string, result: string, ...parameters: string[]): Native =>
    library.func(`openblas_${name}`, result, parameters);
  const isOpenBlas = paths.library.includes('openblas');
  const setThreads = isOpenBlas ? own('set_num_threads', 'void', 'int') : undefined;
  const configuration = isOpenBlas ? String(own('get_config', 'str')()) : undefined;
  let allowed = 1;
  let current = 0;
  const useThreads = (count: number): unknown => count !== current && setThreads?.((current = count));
  useThreads(1);
  return {
    paths,
    name: configuration
      ? `${configuration.split(' ', 2).join(' ')} (${String(own('get_corename', 'str')())})`
      : 'Accelerate',
    ...(configuration && { openBlas: { configuration, isParallel: own('get_parallel', 'int')() !== 0 } }),
    importsFor(heap) {
      let view: Float64Array | undefined;
      let base: number | undefined;
      const imports = functions.map(({ name, pointers, native }) => {
        const call = (isLarge: number, ...args: number[]): void => {
          useThreads(isLarge ? allowed : 1);
          // Memory may move when it grows.
          if (view !== heap.doubles) base = Number(koffi.address((view = heap.doubles)));
          // Addresses past 2 GB arrive as negative integers.
          for (const i of pointers) args[i] = (base as number) + (args[i] >>> 0);
          native(...args);
        };
        return [name, call] as const;
      });
      return Object.fromEntries(imports);
    },
    withThreads(count, work) {
      allowed = count;
      try {
        work();
      } finally {
        useThreads((allowed = 1));
      }
    },
  };
}
