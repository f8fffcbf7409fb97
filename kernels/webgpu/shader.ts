/**
 * A dispatch as a shader and a table. The shader has each distinct kernel once, and the table says which to call, in
 * what order and with what sizes. So a blocked factorisation of any length compiles as a handful of functions.
 */
import { MOST, workgroupsOf, type Dispatch } from './dispatches.js';
import { definitionsFor } from './shaders/functions.js';
import type { Kernel } from './shaders/kernel.js';

/** Rows of four integers, in the 16 kB that every device can bind as a uniform. */
export const TABLE_BYTES = 16384;

/** The first rows: the workgroups and the guard, the arenas' pitches, and a row for each chain and one to end them. */
const PITCHES = 1;
const CHAINS = PITCHES + MOST.arenas / 4;
const CALLS = CHAINS + MOST.chains + 1;

/** A call is the kernel's number, its tasks in an item, and its parameters. */
const ROWS_PER_CALL = 10;

const entry = (rows: string, first: number, i: number): string =>
  `${rows}[${first + (i >> 2)}].${'xyzw'[i % 4]}`;

/** The distinct kernels' functions, and the number of each kernel's. */
function functionsOf({ chains, arenas }: Dispatch): { sources: string[]; numbers: Map<Kernel, number> } {
  const [sources, numbers] = [new Map<string, number>(), new Map<Kernel, number>()];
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

/**
 * Calls the kernels of the workgroup's chain in turn. A call's row is fetched together and read from a fixed place, as
 * each read from a computed one is slow to compile.
 */
function callsIn({ chains }: Dispatch, numbers: ReadonlyMap<Kernel, number>): string {
  const counts = new Map([...numbers].map(([kernel, number]) => [number, kernel.parameters.size]));
  const callOf = (number: number, count: number): string => {
    const parameters = Array.from({ length: count }, (_, i) => `, ${entry('call', 0, i + 2)}`);
    return `case ${number}: { kernel${number}(first * call[0].y, end * call[0].y, i32(thread)${parameters.join('')}); }`;
  };
  const choice = `switch (call[0].x) { ${[...counts].map((each) => callOf(...each)).join('\n')} default: {} }`;
  const rows = Array.from({ length: ROWS_PER_CALL }, (_, i) => `table[${CALLS + i}]`);
  const later = chains.slice(1).map((_, i) => CHAINS + i + 1);
  return `
    var chain = table[${CHAINS}];
    var stop = table[${CHAINS + 1}].w;
    ${later.map((row) => `if (workgroup >= table[${row}].x) { chain = table[${row}]; stop = table[${row + 1}].w; }`).join('\n')}
    let first = (workgroup - chain.x) * chain.z;
    let end = min(first + chain.z, chain.y);
    ${
      numbers.size === 1
        ? `let call = array(${rows.join(', ')}); ${choice}`
        : `for (var at = chain.w; at < stop; at += ${ROWS_PER_CALL}) {
            if (thread < ${ROWS_PER_CALL}) { fetched[thread] = table[at + i32(thread)]; }
            storageBarrier();
            let call = workgroupUniformLoad(&fetched);
            ${choice}
          }`
    }`;
}

/** Every arena is mentioned, as one that no kernel happens to use would be left out of the layout that it is bound to. */
export function sourceOf(dispatch: Dispatch): string {
  const { chains, arenas, written, guard, threads } = dispatch;
  const { sources, numbers } = functionsOf(dispatch);
  const memory = Math.max(1, ...chains.flatMap(({ kernels }) => kernels.map((kernel) => kernel.memory)));
  const guardAt = guard && arenas.indexOf(guard.address.arena);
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
    var<workgroup> fetched: array<vec4i, ${ROWS_PER_CALL}>;
    fn sync() { workgroupBarrier(); }
    fn syncStorage() { storageBarrier(); workgroupBarrier(); }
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
      ${
        guard
          ? `if (thread == 0) { isActive = i32(arena${guardAt}[row${guardAt} + table[0].y] == f32(table[0].z)); }
            if (workgroupUniformLoad(&isActive) == 0) { return; }`
          : ''
      }
      ${callsIn(dispatch, numbers)}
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
  let [workgroup, call] = [0, CALLS];
  chains.forEach((chain, i) => {
    table.set([workgroup, chain.items, chain.itemsPerWorkgroup, call], 4 * (CHAINS + i));
    workgroup += workgroupsOf(chain);
    for (const kernel of chain.kernels) {
      if (kernel.parameters.size + 2 > 4 * ROWS_PER_CALL)
        throw new Error('WebGPU: a kernel has too many parameters.');
      table.set(
        [numbers.get(kernel) as number, kernel.tasks / chain.items, ...kernel.parameters.values()],
        4 * call,
      );
      call += ROWS_PER_CALL;
    }
  });
  table.set([workgroup, 0, 0, call], 4 * (CHAINS + chains.length));
  return table;
}
