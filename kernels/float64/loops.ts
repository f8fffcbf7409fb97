/** Fused loops as JavaScript over the heap's doubles. The source holds only numbers and fixed names. */
import { printIndex, type Element, type Index, type Loop } from '../program.js';
import { RecentCode } from '../recent.js';
import { SCALAR_OPS, type ScalarOp } from '../scalar/ops.js';

/** `bases` holds the position of the proposal's row in each bank. */
export type LoopFunction = (doubles: Float64Array, bases: Int32Array) => void;

const OPERATORS: Partial<Record<ScalarOp, (a: string, b: string, c: string) => string>> = {
  hold: (x) => x,
  add: (a, b) => `${a} + ${b}`,
  sub: (a, b) => `${a} - ${b}`,
  mul: (a, b) => `${a} * ${b}`,
  scale: (a, b) => `${b} === 0 ? 0 : ${a} * ${b}`,
  div: (a, b) => `${a} / ${b}`,
  neg: (x) => `-${x}`,
  less: (a, b) => `${a} < ${b} ? 1 : 0`,
  lessEqual: (a, b) => `${a} <= ${b} ? 1 : 0`,
  equal: (a, b) => `${a} === ${b} ? 1 : 0`,
  isFinite: (x) => `${x} - ${x} === 0 ? 1 : 0`,
  select: (condition, a, b) => `${condition} !== 0 ? ${a} : ${b}`,
};

/** How many loops deep an index must be computed. */
function depthOf({ terms }: Index): number {
  return Math.max(
    0,
    ...terms.map(({ atom }) =>
      atom.kind === 'axis' ? atom.axis + 1 : depthOf(atom.kind === 'lookup' ? atom.element.index : atom.of),
    ),
  );
}

/** A loop that has run before has already been optimised. */
const recent = new RecentCode<LoopFunction>();

export function compileLoop(loop: Loop): LoopFunction {
  const banks = new Set<number>();
  const functions = new Set<ScalarOp>();
  const dialect = {
    quotient: (of: string, by: number) => `(${of} / ${by} | 0)`,
    lookup: (element: Element) => `(${at(element)} | 0)`,
  };
  function at({ address, index }: Element): string {
    banks.add(address.bank);
    return `m[b${address.bank} + ${address.offset} + ${printIndex(index, dialect)} | 0]`;
  }
  function apply(op: ScalarOp, args: string[]): string {
    const operator = OPERATORS[op];
    if (operator) return operator(args[0], args[1], args[2]);
    functions.add(op);
    return `${op}(${args.join(', ')})`;
  }

  // The engine cannot lift a load over a store to the same array, so each value goes in its outermost loop here.
  const extents = [...loop.free, ...loop.reduced];
  const bodies: string[][] = [[], ...extents.map(() => [])];
  const depths: number[] = [];
  loop.instructions.forEach((instruction, i) => {
    const [depth, source] =
      instruction.kind === 'literal'
        ? [0, String(instruction.value)]
        : instruction.kind === 'load'
          ? [depthOf(instruction.element.index), at(instruction.element)]
          : [
              Math.max(...instruction.args.map((arg) => depths[arg])),
              apply(
                instruction.op,
                instruction.args.map((arg) => `v${arg}`),
              ),
            ];
    depths.push(depth);
    bodies[depth].push(`const v${i} = ${source};`);
  });

  const innermost = bodies[extents.length];
  for (const { value, element } of loop.stores) innermost.push(`${at(element)} = v${value};`);
  const results = loop.reductions.map(({ op, value, element }, i) => {
    bodies[loop.free.length].push(`let r${i} = ${op === 'add' ? 0 : -Infinity};`);
    innermost.push(`r${i} = ${apply(op, [`r${i}`, `v${value}`])};`);
    return `${at(element)} = r${i};`;
  });

  const nest = (depth: number): string =>
    [
      ...bodies[depth],
      depth < extents.length
        ? `for (let i${depth} = 0; i${depth} < ${extents[depth]}; i${depth}++) {\n${nest(depth + 1)}\n}`
        : '',
      ...(depth === loop.free.length ? results : []),
    ].join('\n');
  const prologue = [...banks].map((bank) => `const b${bank} = bases[${bank}];`).join('\n');
  const source = `'use strict'; const { ${[...functions].join(', ')} } = ops;
    return function fused(m, bases) {\n${prologue}\n${nest(0)}\n};`;
  return recent.get(source, () =>
    // eslint-disable-next-line @typescript-eslint/no-implied-eval -- generating code is this file's job
    (new Function('ops', source) as (ops: typeof SCALAR_OPS) => LoopFunction)(SCALAR_OPS),
  );
}
