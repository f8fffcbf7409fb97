/** What the host offers. Node's modules are reached without an import, so that the library still bundles for a browser. */

interface Builtins {
  fs: typeof import('node:fs');
  module: typeof import('node:module');
  os: typeof import('node:os');
  worker_threads: typeof import('node:worker_threads');
}

const { process } = globalThis as { process?: Partial<NodeJS.Process> };

/** Undefined in a browser. */
export const builtin = <Name extends keyof Builtins>(name: Name): Builtins[Name] | undefined =>
  process?.getBuiltinModule?.(`node:${name}`) as Builtins[Name] | undefined;

/** Deno stops to ask for permission before a native library is loaded, or a file of the system's is read. */
export const isNode = builtin('module') !== undefined && !process?.versions?.deno;

/** This module's own place, and then the program's. A CommonJS bundle has no `import.meta.url`. */
const places = (): (string | undefined)[] => [
  import.meta.url,
  typeof __filename === 'string' ? __filename : undefined,
  process?.argv?.[1],
];

/** The file of an optional package, if it is installed. */
export function packageFile(name: string): string | undefined {
  for (const place of places()) {
    try {
      if (place) return builtin('module')?.createRequire(place).resolve(name);
    } catch {
      // It may be found from the next.
    }
  }
  return undefined;
}

export function coreCount(): number {
  const { navigator } = globalThis as { navigator?: Partial<Navigator> };
  return builtin('os')?.availableParallelism() ?? navigator?.hardwareConcurrency ?? 1;
}

/** In bytes, within a container's limit. A browser tells only its total, and only some do. */
export function freeMemory(): number {
  const { navigator } = globalThis as { navigator?: { deviceMemory?: number } };
  return process?.availableMemory?.() ?? (navigator?.deviceMemory ?? 4) * 2 ** 29;
}

/** In bytes: the limit that `ulimit -v` sets on Linux, and how much of it is left. */
export function addressSpace(): { limit: number; left: number } {
  try {
    const read = (file: string, pattern: RegExp): number =>
      Number(pattern.exec(builtin('fs')?.readFileSync(`/proc/self/${file}`, 'utf8') ?? '')?.[1]);
    const limit = isNode ? read('limits', /^Max address space +(\d+)/m) : NaN;
    if (limit > 0) return { limit, left: limit - 1024 * read('status', /^VmSize:\s+(\d+)/m) };
  } catch {
    // Other systems have no such files, and do not enforce the limit.
  }
  return { limit: Infinity, left: Infinity };
}

/** Whether a thread can look for messages without a turn of its event loop. */
export const canPoll = builtin('worker_threads') !== undefined;

/** In a browser, a channel is slow to make, so one serves for every turn. */
let turns: { readonly port: MessagePort; readonly waiting: (() => void)[] } | undefined;

/** Resolves once every promise that can has gone on. In a browser that takes a turn of the event loop. */
export function afterPromises(): Promise<void> {
  return new Promise((resolve) => {
    if (canPoll) return queueMicrotask(() => process?.nextTick?.(resolve));
    if (!turns) {
      const { port1, port2 } = new MessageChannel();
      port1.onmessage = () => turns?.waiting.shift()?.();
      turns = { port: port2, waiting: [] };
    }
    turns.waiting.push(resolve);
    turns.port.postMessage(undefined);
  });
}
