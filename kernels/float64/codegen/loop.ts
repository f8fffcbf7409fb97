/**
 * A fused loop as a WebAssembly function of the arenas' addresses. Every value is a pair of doubles, for two
 * neighbours along the axis that runs through memory. An odd extent ends by stepping back one, which repeats a
 * store harmlessly, and is masked out of a sum.
 */
import type { Atom, Element, Index, Loop } from '../../program.js';
import {
  f64,
  get,
  i32,
  pair,
  repeat,
  set,
  TYPE,
  when,
  type Code,
  type FunctionBuilder,
  type ModuleBuilder,
} from './binary.js';
import { applyToPairs, literal } from './scalar.js';

const axesOf = ({ terms }: Index): number[] => terms.flatMap(({ atom }) => axesOfAtom(atom));

const axesOfAtom = (atom: Atom): number[] =>
  atom.kind === 'axis' ? [atom.axis] : axesOf(atom.kind === 'lookup' ? atom.element.index : atom.of);

const depthOf = (axes: readonly number[]): number => Math.max(-1, ...axes) + 1;

const literalIn = (instruction: Loop['instructions'][number]): number | undefined =>
  'value' in instruction ? instruction.value : undefined;

class Addressing {
  private readonly lookups = new Map<string, Code>();

  constructor(
    private readonly counters: readonly number[],
    private readonly pairedAxis: number,
    /** Computes an integer at a depth of the nest, and returns the code that reads it. */
    private readonly hoist: (code: Code, depth: number) => Code,
  ) {}

  load(element: Element): Code {
    const [first, offset] = this.pointer(element, 0);
    const stride = this.strideOf(element.index);
    if (stride === 1) return [first, pair.load(offset)];
    if (stride === 0) return [first, pair.loadTwice(offset)];
    return [this.pointer(element, 1)[0], first, pair.loadTwice(offset), pair.loadSecond(offset)];
  }

  store(element: Element, value: Code): Code {
    const [first, offset] = this.pointer(element, 0);
    const stride = this.strideOf(element.index);
    if (stride === 1) return [first, value, pair.store(offset)];
    return (stride === 0 ? [0] : [0, 1]).map((lane) => [
      this.pointer(element, lane)[0],
      value,
      pair.storeLane(offset, lane),
    ]);
  }

  /** The distance between the two lanes' elements, if it is constant. */
  private strideOf({ terms }: Index): number {
    const moving = terms.filter(({ atom }) => axesOfAtom(atom).includes(this.pairedAxis));
    return moving.reduce(
      (stride, { coefficient, atom }) => stride + (atom.kind === 'axis' ? coefficient : NaN),
      0,
    );
  }

  /** The part to compute, and a constant for the instruction. That is unsigned, and so no use beside a subtraction. */
  private pointer({ address, index }: Element, lane: number): [Code, number] {
    const constant = 8 * (address.offset + index.constant);
    const inline = index.terms.every(({ coefficient }) => coefficient > 0) ? constant : 0;
    return [
      [get(address.arena), i32.constant(constant - inline), i32.add, this.plusTerms(index, 8, lane)],
      inline,
    ];
  }

  /** Outermost first, so that the engine can lift the leading sum out of the inner loop. */
  private plusTerms({ terms }: Index, unit: number, lane: number): Code {
    return terms
      .toSorted((a, b) => depthOf(axesOfAtom(a.atom)) - depthOf(axesOfAtom(b.atom)))
      .map(({ coefficient, atom }) => [
        this.atom(atom, lane),
        i32.constant(coefficient * unit),
        i32.mul,
        i32.add,
      ]);
  }

  private atom(atom: Atom, lane: number): Code {
    if (atom.kind === 'axis') {
      return [
        get(this.counters[atom.axis]),
        lane === 1 && atom.axis === this.pairedAxis ? [i32.constant(1), i32.add] : [],
      ];
    }
    if (atom.kind === 'lookup') {
      const [pointer, offset] = this.pointer(atom.element, lane);
      const code = [pointer, f64.load(offset), i32.fromF64];
      const key = JSON.stringify([atom.element, axesOfAtom(atom).includes(this.pairedAxis) && lane]);
      const lookup = this.lookups.get(key) ?? this.hoist(code, depthOf(axesOfAtom(atom)));
      this.lookups.set(key, lookup);
      return lookup;
    }
    const operation = atom.kind === 'quotient' ? i32.divide : i32.remainder;
    return [
      i32.constant(atom.of.constant),
      this.plusTerms(atom.of, 1, lane),
      i32.constant(atom.by),
      operation,
    ];
  }
}

export function loopCode(loop: Loop, builder: FunctionBuilder, module: ModuleBuilder): Code {
  const extents = [...loop.free, ...loop.reduced];
  const counters = extents.map(() => builder.local(TYPE.i32));
  const pairedAxis = loop.contiguousAxis;

  // Each value is computed in the outermost loop that it can be.
  const bodies: Code[][] = [[], ...extents.map(() => [])];
  const addressing = new Addressing(counters, pairedAxis, (code, depth) => {
    const local = builder.local(TYPE.i32);
    bodies[depth].push([code, set(local)]);
    return get(local);
  });
  const depths: number[] = [];
  const values = loop.instructions.map(() => builder.local(TYPE.v128));
  loop.instructions.forEach((instruction, i) => {
    let code: Code;
    if (instruction.kind === 'apply') {
      depths[i] = Math.max(...instruction.args.map((arg) => depths[arg]));
      code = applyToPairs(
        instruction.op,
        instruction.args.map((arg) => get(values[arg])),
        instruction.args.map((arg) => literalIn(loop.instructions[arg])),
        builder,
        module,
      );
    } else {
      depths[i] = instruction.kind === 'load' ? depthOf(axesOf(instruction.element.index)) : 0;
      code = instruction.kind === 'load' ? addressing.load(instruction.element) : literal(instruction.value);
    }
    bodies[depths[i]].push([code, set(values[i])]);
  });

  const innermost = bodies[extents.length];
  innermost.push(loop.stores.map(({ value, element }) => addressing.store(element, get(values[value]))));
  const lanesAreReduced = pairedAxis >= loop.free.length;
  const counted = lanesAreReduced && extents[pairedAxis] % 2 === 1 ? builder.local(TYPE.v128) : undefined;
  const results = loop.reductions.map(({ op, value, element }): Code => {
    const total = builder.local(TYPE.v128);
    bodies[loop.free.length].push([literal(op === 'add' ? 0 : -Infinity), set(total)]);
    innermost.push([
      get(total),
      get(values[value]),
      op === 'add' && counted !== undefined ? [get(counted), pair.and] : [],
      pair[op],
      set(total),
    ]);
    const acrossLanes = [get(total), pair.lane(0), get(total), pair.lane(1), f64[op], pair.splat];
    return addressing.store(element, lanesAreReduced ? acrossLanes : get(total));
  });

  const setCounted = (first: number): Code =>
    counted === undefined
      ? []
      : [literal(first), f64.constant(1), pair.replaceSecond, literal(1), pair.equal, set(counted)];
  const overAxis = (axis: number, body: Code): Code => {
    const counter = counters[axis];
    const extent = extents[axis];
    const isPaired = axis === pairedAxis;
    const atLast = [get(counter), i32.constant(extent - 1), i32.equal];
    const stepBack =
      isPaired && extent % 2 === 1
        ? when(atLast, [i32.constant(extent - 2), set(counter), setCounted(0)])
        : [];
    const advance = [get(counter), i32.constant(isPaired ? 2 : 1), i32.add, set(counter)];
    const first = [i32.constant(0), set(counter), isPaired ? setCounted(1) : []];
    if (isPaired && extent === 2) return [first, body];
    const end =
      loop.isLower && axis === 1 ? [get(counters[0]), i32.constant(1), i32.add] : i32.constant(extent);
    return [first, repeat([stepBack, body, advance], [get(counter), end, i32.less])];
  };
  const nest = (depth: number): Code => [
    bodies[depth],
    depth < extents.length ? overAxis(depth, nest(depth + 1)) : [],
    depth === loop.free.length ? results : [],
  ];
  return nest(0);
}
