/**
 * A dispatch as a shader and a table. The shader has each distinct kernel once, and the table says which to call, in
 * what order and with what sizes. So a blocked factorisation of any length compiles as a handful of functions.
 */
import { MOST, workgroupsOf, type Dispatch } from './dispatches.js';
import { definitionsFor } from './shaders/functions.js';
import type { Kernel } from './shaders/kernel.js';

/** Rows of four integers, in the 16 kB that every device can bind as a uniform. */
export const TABLE_BYTES = 16384;

/** The first rows: the workgroups and the guard, the arenas' pitches, and a row for each chain. */
const PITCHES = 1;
const CHAINS = PITCHES + MOST.arenas / 4;
const CALLS = CHAINS + MOST.chains;

/** A call is the number of the next call's function or else −1, its own tasks in an item, and its parameters. */
const ROWS_PER_CALL = 10;

const entry = (rows: string, first: number, i: number): string =>
  `${rows}[${first + (i >> 2)}].${'xyzw'[i % 4]}`;

/** The distinct kernels' functions, and the number of each kernel's. */
function functionsOf({ chains, arenas }: Dispatch): { sources: string[]; numbers: Map<Kernel, number> } {
  const sources = new Map<string, number>();
  const numbers = new Map<Kernel, number>();
  for (const kernel of chains.flatMap(({ kernels }) => kernels)) {
    const names = [...kernel.parameters.keys()].map((name) => `, p_${name}: i32`);
    const source = `(first: i32, end: i32, thread: i32${names.join('')}) { ${kernel.code} }`
      .replace(/\bp\.(?=\w)/g, 'p_')
      .replace(
        /\b(arena|row)_(\d+)/g,
        (_, word: string, arena: string) => word + arenas.indexOf(Number(arena)),
      );
    if (!sources.has(source)) sources.set(source, sources.size);
    numbers.set(kernel, sources.get(source) as number);
  }
  return { sources: [...sources.keys()], numbers };
}

interface Call {
  readonly kernel: Kernel;
  /** Its function, and its first row in the table. */
  readonly number: number;
  readonly row: number;
}

const invoke = ({ kernel, number }: Call, argument: (i: number) => string): string => {
  const parameters = Array.from({ length: kernel.parameters.size }, (_, i) => `, ${argument(i + 2)}`);
  return `kernel${number}(first * ${argument(1)}, end * ${argument(1)}, i32(thread)${parameters.join('')});`;
};

/**
 * Adds a zero that no compiler can see through. Once a value is tested inside a loop that threads leave at different
 * times, FXC takes it to differ between threads everywhere, and lets no barrier depend on it. So such loops get copies.
 */
const OPAQUE = 'fn opaque(x: i32) -> i32 { return x + table[0].w; }';

const argumentOf = ({ row }: Call, i: number): string => `opaque(${entry('table', row, i)})`;

const direct = (call: Call): string => invoke(call, (i) => argumentOf(call, i));

const FETCH_ROW = `if (thread < ${4 * ROWS_PER_CALL}) { fetched[thread] = table[next + i32(thread / 4)][thread % 4]; }
  let row = workgroupUniformLoad(&fetched);`;

/**
 * Calls among which some function recurs. Each turn of the loop offers every function the next call. A recurring
 * one's row is fetched by all threads together, as each read from a computed place is slow to compile.
 *
 * FXC lets no barrier depend on such a read, so each row names the function after its own. It would spend minutes
 * unrolling a loop whose start it knew, so that is opaque.
 */
function loopOver(calls: readonly Call[]): string {
  const stop = calls[calls.length - 1].row + ROWS_PER_CALL;
  const offers = [...new Set(calls.map(({ number }) => number))].map((number) => {
    const [call, ...others] = calls.filter((each) => each.number === number);
    const isAlone = others.length === 0;
    const argument = (i: number): string => (isAlone ? argumentOf(call, i) : `row[${i}]`);
    return `if (wanted == ${number}) {
      ${isAlone ? '' : FETCH_ROW}
      ${invoke(call, argument)}
      syncStorage(); wanted = ${argument(0)}; next += ${ROWS_PER_CALL};
    }`;
  });
  return `{
    var wanted = opaque(${calls[0].number});
    for (var next = opaque(${calls[0].row}); next < opaque(${stop}); ) { ${offers.join('\n')} }
  }`;
}

/** A chain's calls in order, with loops round as few as will keep each function to one place in the code. */
function sequenceOf(calls: readonly Call[]): string {
  const parts: string[] = [];
  for (let first = 0, last = 0; first < calls.length; last = first = last + 1) {
    for (let i = first; i <= last; i++)
      last = Math.max(
        last,
        calls.findLastIndex(({ number }) => number === calls[i].number),
      );
    const barrier = last < calls.length - 1 ? 'syncStorage();' : '';
    parts.push(first === last ? direct(calls[first]) + barrier : loopOver(calls.slice(first, last + 1)));
  }
  return parts.join('\n');
}

/** Each workgroup runs the chain that it belongs to, on its own items. */
function chainsIn({ chains }: Dispatch, numbers: ReadonlyMap<Kernel, number>): string {
  let row = CALLS - ROWS_PER_CALL;
  const branches = chains.map(({ kernels }, i) => {
    const calls = kernels.map((kernel) => ({
      kernel,
      number: numbers.get(kernel) as number,
      row: (row += ROWS_PER_CALL),
    }));
    const chain = `table[${CHAINS + i}]`;
    return `${i < chains.length - 1 ? `if (workgroup < table[${CHAINS + i + 1}].x)` : ''} {
      let first = (workgroup - ${chain}.x) * ${chain}.z;
      let end = min(first + ${chain}.z, ${chain}.y);
      ${sequenceOf(calls)}
    }`;
  });
  return branches.join(' else ');
}

/** Threads that will meet at a barrier must leave together or not at all, so one of them reads the guard for all. */
function guardOf({ guard, arenas, chains }: Dispatch): string {
  if (!guard) return '';
  const binding = arenas.indexOf(guard.address.arena);
  const holds = `arena${binding}[row${binding} + table[0].y] == f32(table[0].z)`;
  return chains.every(({ kernels }) => kernels.length === 1 && kernels[0].lanes === 1)
    ? `if (!(${holds})) { return; }`
    : `if (thread == 0) { isActive = i32(${holds}); } if (workgroupUniformLoad(&isActive) == 0) { return; }`;
}

/** Every arena is mentioned, as one that no kernel happens to use would be left out of the layout that it is bound to. */
export function sourceOf(dispatch: Dispatch): string {
  const { chains, arenas, written, threads } = dispatch;
  const { sources, numbers } = functionsOf(dispatch);
  const memory = Math.max(1, ...chains.flatMap(({ kernels }) => kernels.map((kernel) => kernel.memory)));
  const binding = (arena: number, i: number): string => `
    @group(0) @binding(${i + 2}) var<storage, ${written.has(arena) ? 'read_write' : 'read'}> arena${i}: array<f32>;
    var<private> row${i}: i32;`;
  return `
    struct Run { batch: i32, first: i32, end: i32, infinity: u32 }
    @group(0) @binding(0) var<uniform> run: Run;
    @group(0) @binding(1) var<uniform> table: array<vec4i, ${TABLE_BYTES / 16}>;
    ${arenas.map(binding).join('')}
    const THREADS = ${threads};
    var<workgroup> pool: array<f32, ${memory}>;
    var<workgroup> isActive: i32;
    var<workgroup> fetched: array<i32, ${4 * ROWS_PER_CALL}>;
    fn sync() { workgroupBarrier(); }
    fn syncStorage() { storageBarrier(); workgroupBarrier(); }
    ${OPAQUE}
    ${definitionsFor(sources.join())}
    ${sources.map((source, i) => `fn kernel${i}${source}`).join('\n')}

    @compute @workgroup_size(THREADS)
    fn main(
      @builtin(workgroup_id) group: vec3u,
      @builtin(num_workgroups) groups: vec3u,
      @builtin(local_invocation_index) thread: u32,
    ) {
      let serial = run.first + i32(group.y * groups.x + group.x);
      if (serial >= min(run.end, run.batch * table[0].x)) { return; }
      let proposal = serial / table[0].x;
      let workgroup = serial % table[0].x;
      ${arenas.map((_, i) => `_ = &arena${i}; row${i} = proposal * ${entry('table', PITCHES, i)};`).join(' ')}
      ${guardOf(dispatch)}
      ${chainsIn(dispatch, numbers)}
    }`;
}

/** `pitches` has an entry for each arena of the program. */
export function tableOf(dispatch: Dispatch, pitches: readonly number[]): Int32Array {
  const { chains, arenas, guard, workgroups } = dispatch;
  const { numbers } = functionsOf(dispatch);
  const table = new Int32Array(4 * (CALLS + ROWS_PER_CALL * numbers.size));
  table.set([workgroups, guard?.address.offset ?? 0, guard?.value ?? 0]);
  table.set(
    arenas.map((arena) => pitches[arena]),
    4 * PITCHES,
  );
  let workgroup = 0;
  let call = CALLS;
  chains.forEach((chain, i) => {
    table.set([workgroup, chain.items, chain.itemsPerWorkgroup], 4 * (CHAINS + i));
    workgroup += workgroupsOf(chain);
    for (const [position, kernel] of chain.kernels.entries()) {
      if (kernel.parameters.size + 2 > 4 * ROWS_PER_CALL)
        throw new Error('A kernel has too many parameters.');
      const following = numbers.get(chain.kernels[position + 1]) ?? -1;
      table.set([following, kernel.tasks / chain.items, ...kernel.parameters.values()], 4 * call);
      call += ROWS_PER_CALL;
    }
  });
  return table;
}
