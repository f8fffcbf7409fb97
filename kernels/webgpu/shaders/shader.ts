/**
 * The frame round every shader. The work is a number of independent `tasks` per proposal. A task gets one thread, so
 * that many small problems share a workgroup, or, if it is cooperative, a whole workgroup. Bodies are written
 * for `LANES` threads numbered `lane` that meet at `sync()`, and so serve both ways.
 */
import type { Stack } from '../../matrix/stack.js';
import type { Address } from '../../memory.js';
import type { Program } from '../../program.js';
import { definitionsFor } from './functions.js';

export const WORKGROUP_SIZE = 64;

/** WebGPU's default limit on storage buffers in a shader. */
const MOST_BINDINGS = 8;

export interface Shader {
  readonly code: string;
  /** The arena at each storage binding. These follow two uniform bindings. */
  readonly arenas: readonly number[];
  /** The `Parameters` struct, up to the pitches of `arenas` that end it. */
  readonly parameters: readonly number[];
  readonly tasks: number;
  readonly tasksPerWorkgroup: number;
}

export class ShaderBuilder {
  private readonly arenas: number[] = [];
  private readonly written = new Set<number>();
  private readonly parameters = new Map<string, number>();
  private readonly prologue: string[] = [];

  constructor(private readonly guard: Program['guard']) {}

  /** An element of the current proposal's row. */
  element({ arena }: Address, position: string, writes = false): string {
    if (!this.arenas.includes(arena)) this.arenas.push(arena);
    if (writes) this.written.add(arena);
    const binding = this.arenas.indexOf(arena);
    return `arena${binding}[row${binding} + ${position}]`;
  }

  /** Sizes are uniforms, `p.name`, so that one compiled shader serves them all. */
  declare(values: Record<string, number>): void {
    for (const [name, value] of Object.entries(values)) this.parameters.set(name, value);
  }

  /** Spells entries of the current task's matrix. `tasksPerMatrix` must be declared, and numbers `piece`. */
  matrix(name: string, stack: Stack, access: 'read' | 'write'): (row: string, column: string) => string {
    this.declare({
      parts: stack.parts,
      [`${name}Offset`]: stack.offset,
      [`${name}Step`]: stack.step,
      [`${name}Part`]: stack.partStep,
      [`${name}Row`]: stack.rowStride,
      [`${name}Column`]: stack.columnStride,
    });
    if (this.prologue.length === 0) {
      this.prologue.push('let item = task / p.tasksPerMatrix; let piece = task % p.tasksPerMatrix;');
    }
    this.prologue.push(
      `let ${name}Start = p.${name}Offset + item / p.parts * p.${name}Step + item % p.parts * p.${name}Part;`,
    );
    return (row, column) =>
      this.element(
        stack,
        `${name}Start + (${row}) * p.${name}Row + (${column}) * p.${name}Column`,
        access === 'write',
      );
  }

  /** `shared` maps names to types of memory that the lanes of one task share. */
  build(work: {
    tasks: number;
    cooperative: boolean;
    shared?: Record<string, string>;
    body: string;
  }): Shader {
    const { tasks, cooperative, shared = {}, body } = work;
    const { guard } = this;
    this.declare({ tasks, guardOffset: guard?.address.offset ?? 0, guardValue: guard?.value ?? 0 });
    const isActive = guard ? `${this.element(guard.address, 'p.guardOffset')} == f32(p.guardValue)` : 'true';
    if (this.arenas.length > MOST_BINDINGS)
      throw new Error(`WebGPU: a shader needs ${this.arenas.length} buffers.`);

    const fields = [...this.parameters.keys(), ...this.arenas.map((_, i) => `pitch${i}`)];
    const code = `
      struct Run { batch: i32, infinity: u32 }
      struct Parameters { ${fields.map((name) => `${name}: i32`).join(', ')} }
      @group(0) @binding(0) var<uniform> run: Run;
      @group(0) @binding(1) var<uniform> p: Parameters;
      ${this.arenas
        .map((arena, i) => {
          const access = this.written.has(arena) ? 'read_write' : 'read';
          return `@group(0) @binding(${i + 2}) var<storage, ${access}> arena${i}: array<f32>;`;
        })
        .join('\n')}
      ${Object.entries(shared)
        .map(([name, type]) => `var<${cooperative ? 'workgroup' : 'private'}> ${name}: ${type};`)
        .join('\n')}
      const LANES = ${cooperative ? WORKGROUP_SIZE : 1};
      ${cooperative ? 'var<workgroup> isActive: i32;' : ''}
      fn sync() { ${cooperative ? 'workgroupBarrier();' : ''} }
      fn syncStorage() { ${cooperative ? 'storageBarrier(); workgroupBarrier();' : ''} }
      ${definitionsFor(body)}

      @compute @workgroup_size(${WORKGROUP_SIZE})
      fn main(
        @builtin(workgroup_id) group: vec3u,
        @builtin(num_workgroups) groups: vec3u,
        @builtin(local_invocation_index) thread: u32,
      ) {
        let workgroup = i32(group.y * groups.x + group.x);
        let serial = ${cooperative ? 'workgroup' : `workgroup * ${WORKGROUP_SIZE} + i32(thread)`};
        let lane = ${cooperative ? 'i32(thread)' : '0'};
        let proposal = serial / p.tasks;
        let task = serial % p.tasks;
        if (proposal >= run.batch) { return; }
        ${this.arenas.map((_, i) => `let row${i} = proposal * p.pitch${i};`).join(' ')}
        ${
          cooperative
            ? `if (lane == 0) { isActive = i32(${isActive}); } if (workgroupUniformLoad(&isActive) == 0) { return; }`
            : `if (!(${isActive})) { return; }`
        }
        ${this.prologue.join('\n')}
        ${body}
      }`;
    return {
      code,
      arenas: this.arenas,
      parameters: [...this.parameters.values()],
      tasks,
      tasksPerWorkgroup: cooperative ? 1 : WORKGROUP_SIZE,
    };
  }
}

/** Matrices up to this order get a thread each, not a workgroup. */
export const SMALL_ORDER = 8;

/** The order of the tiles that are factorised and solved in workgroup memory. */
export const TILE = 32;

/** A row of a tile in workgroup memory. The odd length keeps a column off one memory bank. */
export const TILE_ROW = TILE + 1;
