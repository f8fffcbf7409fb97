/** Just enough of WebAssembly's binary format for the modules that programs become. */

/** Bytes, nested for convenience. */
export type Code = number | readonly Code[];

export const TYPE = { i32: 0x7f, f64: 0x7c, v128: 0x7b } as const;
export type ValueType = (typeof TYPE)[keyof typeof TYPE];

function unsigned(value: number): Code {
  return value < 0x80 ? value : [(value & 0x7f) | 0x80, unsigned(value >>> 7)];
}

const signed = (value: number): Code =>
  value >= -0x40 && value < 0x40 ? value & 0x7f : [(value & 0x7f) | 0x80, signed(value >> 7)];

const simd = (opcode: number): Code => [0xfd, unsigned(opcode)];
const inMemory = (opcode: Code, offset: number): Code => [opcode, 3, unsigned(offset)];

export const get = (local: number): Code => [0x20, unsigned(local)];
export const set = (local: number): Code => [0x21, unsigned(local)];
export const call = (callee: number): Code => [0x10, unsigned(callee)];
export const when = (condition: Code, body: Code): Code => [condition, 0x04, 0x40, body, 0x0b];
/** Runs the body, and again for as long as the condition holds. */
export const repeat = (body: Code, condition: Code): Code => [0x03, 0x40, body, condition, 0x0d, 0, 0x0b];

export const i32 = {
  constant: (value: number): Code => [0x41, signed(value | 0)],
  equal: 0x46,
  less: 0x48,
  and: 0x71,
  add: 0x6a,
  mul: 0x6c,
  divide: 0x6e,
  remainder: 0x70,
  fromF64: [0xfc, 2],
};

export const f64 = {
  constant: (value: number): Code => [0x44, [...new Uint8Array(Float64Array.of(value).buffer)]],
  load: (offset: number): Code => inMemory(0x2b, offset),
  add: 0xa0,
  max: 0xa5,
};

/** Operations on pairs of doubles. */
export const pair = {
  load: (offset: number): Code => inMemory(simd(0x00), offset),
  loadTwice: (offset: number): Code => inMemory(simd(0x0a), offset),
  loadSecond: (offset: number): Code => [inMemory(simd(0x57), offset), 1],
  store: (offset: number): Code => inMemory(simd(0x0b), offset),
  storeLane: (offset: number, lane: number): Code => [inMemory(simd(0x5b), offset), lane],
  lane: (lane: number): Code => [simd(0x21), lane],
  replaceSecond: [simd(0x22), 1],
  splat: simd(0x14),
  equal: simd(0x47),
  notEqual: simd(0x48),
  less: simd(0x49),
  lessEqual: simd(0x4b),
  and: simd(0x4e),
  choose: simd(0x52),
  floor: simd(0x75),
  trunc: simd(0x7a),
  round: simd(0x94),
  abs: simd(0xec),
  neg: simd(0xed),
  sqrt: simd(0xef),
  add: simd(0xf0),
  sub: simd(0xf1),
  mul: simd(0xf2),
  div: simd(0xf3),
  min: simd(0xf4),
  max: simd(0xf5),
  /** These two keep a NaN only in the first operand, and are much faster than `max` and `min`. */
  atLeast: simd(0xf7),
  atMost: simd(0xf6),
  /** Relaxed SIMD. */
  multiplyAdd: simd(0x107),
  /** On the bits. */
  andNot: simd(0x4f),
  shiftLeft: simd(0xcb),
  shiftRight: simd(0xcd),
  addBits: simd(0xce),
  lowBits: (lane: number): Code => [simd(0x1b), 2 * lane],
};

function flatten(code: Code, bytes: number[] = []): number[] {
  if (typeof code === 'number') bytes.push(code);
  else for (const part of code) flatten(part, bytes);
  return bytes;
}

const list = (items: readonly Code[]): Code => [unsigned(items.length), items];
const sized = (code: Code): Code => list(flatten(code));
const name = (text: string): Code => list([...text].map((letter) => letter.charCodeAt(0)));

export class FunctionBuilder {
  readonly locals: ValueType[] = [];

  constructor(readonly parameters: number) {}

  local(type: ValueType): number {
    return this.parameters + this.locals.push(type) - 1;
  }
}

/** A module that imports its memory and helpers, and whose functions take i32 parameters and return nothing. */
export class ModuleBuilder {
  private readonly imports = new Map<string, { from: string; field: string; type: Code }>();
  private readonly tables = new Set<string>();
  private readonly functions: { parameters: number; body: Code }[] = [];

  /** Reads the address of a table that the routines export. */
  address(table: string): Code {
    return [0x23, unsigned([...this.tables.add(table)].indexOf(table))];
  }

  /** The index of an imported function. */
  imported(
    from: string,
    field: string,
    parameters: readonly ValueType[],
    results: readonly ValueType[],
  ): number {
    const key = `${from}.${field}`;
    if (!this.imports.has(key))
      this.imports.set(key, { from, field, type: [0x60, list(parameters), list(results)] });
    return [...this.imports.keys()].indexOf(key);
  }

  /** Returns a way to get the function's index, which is known only once all imports are. */
  define({ parameters, locals }: FunctionBuilder, code: Code): () => number {
    const body = sized([list(locals.map((type) => [1, type])), code, 0x0b]);
    const position = this.functions.push({ parameters, body }) - 1;
    return () => this.imports.size + position;
  }

  /** The last function is exported as `run`. */
  encode(): Uint8Array<ArrayBuffer> {
    const imports = [...this.imports.values()];
    const ownType = ({ parameters }: { parameters: number }): Code => [
      0x60,
      list(Array<Code>(parameters).fill(TYPE.i32)),
      0,
    ];
    const section = (id: number, items: readonly Code[]): Code => [id, sized(list(items))];
    const memory = [name('routines'), name('memory'), 0x02, 0, 0];
    return Uint8Array.from(
      flatten([
        [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0],
        section(1, [...imports.map(({ type }) => type), ...this.functions.map(ownType)]),
        section(2, [
          memory,
          ...[...this.tables].map((table) => [name('routines'), name(table), 0x03, TYPE.i32, 0]),
          ...imports.map(({ from, field }, i) => [name(from), name(field), 0, unsigned(i)]),
        ]),
        section(
          3,
          this.functions.map((_, i) => unsigned(imports.length + i)),
        ),
        section(7, [[name('run'), 0, unsigned(imports.length + this.functions.length - 1)]]),
        section(
          10,
          this.functions.map(({ body }) => body),
        ),
      ]),
    );
  }
}
