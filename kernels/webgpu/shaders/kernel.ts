/**
 * One step of a program as a WGSL function. Its work is a number of independent `tasks` for each proposal, and the
 * function takes a range of them through one workgroup. Bodies are written for `LANES` threads numbered `lane` that
 * meet at `sync()`, whether a task has one thread, a team of them, or the whole workgroup.
 */
import type { Stack } from '../../matrix/stack.js';
import { spanOfStack, type Access, type Span } from '../footprint.js';

export interface Kernel {
  /** The function's body. It spells arenas by number, which the shader maps to its bindings. */
  readonly code: string;
  /** Sizes are read from a table, as `p.name`, so that one function serves them all. */
  readonly parameters: ReadonlyMap<string, number>;
  readonly tasks: number;
  /** Threads for each task. */
  readonly lanes: number;
  /** Floats of workgroup memory. */
  readonly memory: number;
  /** The most that one thread reads from buffers in one task, and about how many operations it does. */
  readonly reads: number;
  readonly operations: number;
  /** The extent of the tasks' outermost axis. */
  readonly outer: number;
  accesses(items: number): Access[];
}

/** Threads that share a sum. Neighbouring threads are in different teams if that makes their reads neighbours. */
export interface Team {
  readonly lanes: number;
  readonly isInterleaved: boolean;
}

interface Work extends Pick<Kernel, 'tasks' | 'reads' | 'outer'> {
  readonly by: 'thread' | 'workgroup' | Team;
  readonly operations?: number;
  readonly body: string;
}

export type Entry = (row: string, column: string) => string;

/** Matrices up to this order get a thread each, not a workgroup. */
export const SMALL_ORDER = 8;

/** The order of the tiles that are factorised and solved in workgroup memory. */
export const TILE = 32;

/** A row of a tile in workgroup memory. The odd length keeps a column off one memory bank. */
export const TILE_ROW = TILE + 1;

export const EPSILON = 2 ** -23;

/** A loop over the columns j whose body has barriers. The body sees only a copy of the counter: see `opaque` in shader.ts. */
export const eachColumn = (first: string, end: string, body: string): string =>
  `for (var counter = ${first}; counter < opaque(${end}); counter++) { let j = opaque(counter); ${body} }`;

export class KernelBuilder {
  private readonly parameters = new Map<string, number>();
  private readonly prologue: string[] = [];
  private readonly touched: ((items: number, outer: number) => Access)[] = [];
  private readonly arrays: [name: string, size: number][] = [];

  constructor(
    readonly threads: number,
    readonly groups = 1,
  ) {}

  /** An element of the current proposal's row, which lies within `span`. */
  element(arena: number, position: string, writes: boolean, span: (items: number) => Span): string {
    this.touched.push((items) => ({ ...span(items), arena, writes }));
    return `arena_${arena}[row_${arena} + ${position}]`;
  }

  declare(values: Record<string, number>): void {
    for (const [name, value] of Object.entries(values)) this.parameters.set(name, value);
  }

  /**
   * Spells entries of the current task's matrix. `tasksPerMatrix` must be declared, and numbers `piece`. `inOrder` is
   * the same memory as a stack whose matrices the tasks take in order.
   */
  matrix(name: string, stack: Stack, access: 'read' | 'write', inOrder = stack): Entry {
    const { arena, offset, step, partStep, rowStride, columnStride } = stack;
    this.declare({ [`${name}Offset`]: offset, [`${name}Step`]: step });
    this.declare({ [`${name}Row`]: rowStride, [`${name}Column`]: columnStride });
    if (this.prologue.length === 0)
      this.prologue.push('let item = task / p.tasksPerMatrix; let piece = task % p.tasksPerMatrix;');
    if (stack.parts > 1) this.declare({ parts: stack.parts, [`${name}Part`]: partStep });
    const start =
      stack.parts > 1
        ? `item / p.parts * p.${name}Step + item % p.parts * p.${name}Part`
        : `item * p.${name}Step`;
    this.prologue.push(`let ${name}Start = row_${arena} + p.${name}Offset + ${start};`);
    const writes = access === 'write';
    this.touched.push((items, outer) => ({
      ...spanOfStack(inOrder, inOrder.count === outer ? items : 1),
      arena,
      writes,
    }));
    return (row, column) =>
      `arena_${arena}[${name}Start + (${row}) * p.${name}Row + (${column}) * p.${name}Column]`;
  }

  /** The threads that work together on one matrix of a stack. */
  lanesFor({ rows }: Stack): number {
    return rows > SMALL_ORDER ? this.threads : 1;
  }

  /** Builds a kernel that has `pieces` tasks for each square matrix of a stack, whose order is `p.n`. */
  buildPerMatrix(a: Stack, work: Pick<Work, 'body' | 'reads' | 'operations'>, pieces = 1): Kernel {
    this.declare({ n: a.rows, tasksPerMatrix: pieces });
    const by = this.lanesFor(a) > 1 ? 'workgroup' : 'thread';
    return this.build({ ...work, tasks: a.count * pieces, outer: a.count, by });
  }

  /** Declares an array of floats that a task's lanes share. */
  shared(name: string, size: number): void {
    this.arrays.push([name, size]);
  }

  build({ by, body, tasks, reads, outer, operations = reads }: Work): Kernel {
    let code = `${this.prologue.join('\n')}\n${body}`;
    let memory = 0;
    for (const [name, size] of this.arrays) {
      if (by === 'thread') code = `var ${name}: array<f32, ${size}>; ${code}`;
      else code = code.replace(new RegExp(`\\b${name}\\[`, 'g'), `pool[${memory} + `);
      memory += by === 'thread' ? 0 : size;
    }
    // A routine's sizes are parameters. A loop's are fixed, and if it is short, each thread has one task at most.
    const isFixed = this.parameters.size === 0;
    if (by === 'thread') {
      const each =
        isFixed && tasks <= this.threads
          ? 'let task = first + thread; if (task < end)'
          : 'for (var task = first + thread; task < end; task += THREADS)';
      code = `const LANES = 1; const lane = 0; ${each} { ${code.replace(/\bsync\w*\(\);/g, '')} }`;
    } else if (by === 'workgroup') {
      code = `const LANES = THREADS; let lane = thread; for (var task = first; task < end; task++) { ${code} sync(); }`;
    } else {
      if (!isFixed) this.declare({ lanes: by.lanes, isInterleaved: Number(by.isInterleaved) });
      const isInterleaved = isFixed ? by.isInterleaved : 'p.isInterleaved != 0';
      // A team with no task repeats the last one and stores nothing, so that all threads reach every barrier.
      code = `let LANES = ${isFixed ? by.lanes : 'p.lanes'};
        let teams = THREADS / LANES;
        let lane = select(thread % LANES, thread / teams, ${isInterleaved});
        let team = select(thread / LANES, thread % teams, ${isInterleaved});
        for (var base = first; base < end; base += teams) {
          let task = min(base + team, end - 1);
          let isLive = base + team < end;
          ${code}
        }`;
    }
    const lanes = by === 'thread' ? 1 : by === 'workgroup' ? this.threads : by.lanes;
    const accesses = (items: number): Access[] => this.touched.map((access) => access(items, outer));
    return { code, parameters: this.parameters, tasks, lanes, memory, reads, operations, outer, accesses };
  }
}
