/** Index arithmetic: where an element of a view or gather lies in the array beneath it. */
import type { Address, Shape } from '../../kernels/memory.js';
import type { Atom, Index } from '../../kernels/program.js';
import { valuesOf } from '../graph/evaluate.js';
import { around, NEW_AXIS, stridesOf, type Node } from '../graph/node.js';
import { roleOf } from './roles.js';

const constantIndex = (constant: number): Index => ({ constant, terms: [] });

const atomIndex = (atom: Atom): Index =>
  atom.extent === 1 ? constantIndex(0) : { constant: 0, terms: [{ coefficient: 1, atom }] };

/** Σ weights × indices */
export function combine(indices: readonly Index[], weights: readonly number[]): Index {
  return {
    constant: indices.reduce((total, { constant }, i) => total + constant * weights[i], 0),
    terms: indices.flatMap(({ terms }, i) =>
      weights[i] === 0
        ? []
        : terms.map(({ coefficient, atom }) => ({ coefficient: coefficient * weights[i], atom })),
    ),
  };
}

export const axisIndex = (axis: number, extent: number): Index => atomIndex({ kind: 'axis', axis, extent });

/** The row-major position in `shape` when its axes are loop axes 0, 1, …. */
const positionIn = (shape: Shape): Index =>
  combine(
    shape.map((extent, axis) => axisIndex(axis, extent)),
    stridesOf(shape),
  );

function rangeOf({ constant, terms }: Index): [number, number] {
  const reaches = terms.map(({ coefficient, atom }) => coefficient * (atom.extent - 1));
  const total = (pick: (a: number, b: number) => number): number =>
    reaches.reduce((sum, reach) => sum + pick(reach, 0), constant);
  return [total(Math.min), total(Math.max)];
}

/** Quotient and remainder of an index that is not negative. The division is left to run time only if it must be. */
function divide(index: Index, by: number): [Index, Index] {
  const rest = {
    constant: index.constant,
    terms: index.terms.filter(({ coefficient }) => coefficient % by !== 0),
  };
  const whole = index.terms
    .filter(({ coefficient }) => coefficient % by === 0)
    .map(({ coefficient, atom }) => ({ coefficient: coefficient / by, atom }));
  const [lowest, highest] = rangeOf(rest);
  const carry = Math.floor(lowest / by);
  const remainder = { ...rest, constant: rest.constant - carry * by };
  const quotient = { constant: carry, terms: whole };
  const carries = Math.floor(highest / by) - carry;
  if (carries === 0) return [quotient, remainder];
  return [
    combine([quotient, atomIndex({ kind: 'quotient', of: remainder, by, extent: carries + 1 })], [1, 1]),
    atomIndex({ kind: 'remainder', of: remainder, by, extent: by }),
  ];
}

export function unravel(index: Index, shape: Shape): Index[] {
  const coordinates: Index[] = [];
  for (let axis = shape.length - 1; axis > 0; axis--) [index, coordinates[axis]] = divide(index, shape[axis]);
  coordinates[0] = index;
  return coordinates;
}

/** Evenly spaced positions need no table. */
function progressionOf(positions: Node): { start: number; step: number } | undefined {
  if (!positions.isConstant) return undefined;
  const values = valuesOf(positions);
  const [start, second = start] = values;
  return values.every((value, i) => value === start + i * (second - start))
    ? { start, step: second - start }
    : undefined;
}

export const isWindow = (node: Node): boolean => roleOf(node) === 'window';

/** The stored arrays that reading a node touches. */
export function sourcesOf(node: Node): Node[] {
  return isWindow(node) ? node.args.flatMap(sourcesOf) : [node];
}

export function locate(
  node: Node,
  index: Index,
  addressOf: (source: Node) => Address,
): { source: Node; index: Index } {
  if (!isWindow(node)) return { source: node, index };
  const [x, positions] = node.args;
  if (node.kind === 'view') {
    const strides = stridesOf(x.shape);
    index = combine(
      unravel(index, node.shape),
      node.axes.map((axis) => (axis === NEW_AXIS ? 0 : strides[axis])),
    );
  } else if (node.kind === 'gather') {
    const [outer, listed, inner] = unravel(index, around(node.shape, node.axis));
    const progression = progressionOf(positions);
    let position: Index;
    if (progression) {
      position = combine([constantIndex(progression.start), listed], [1, progression.step]);
    } else {
      const entry = locate(positions, listed, addressOf);
      const element = { address: addressOf(entry.source), index: entry.index };
      position = atomIndex({ kind: 'lookup', element, extent: x.shape[node.axis] });
    }
    index = combine([outer, position, inner], stridesOf(around(x.shape, node.axis)));
  }
  return locate(x, index, addressOf);
}

const NOWHERE: Address = { arena: 0, offset: 0 };

/** A node as strides into a stored array, if it can be read that way. */
export function stridedForm(node: Node): { source: Node; offset: number; strides: number[] } | undefined {
  const { source, index } = locate(node, positionIn(node.shape), () => NOWHERE);
  const strides = node.shape.map(() => 0);
  for (const { coefficient, atom } of index.terms) {
    if (atom.kind !== 'axis') return undefined;
    strides[atom.axis] += coefficient;
  }
  return { source, offset: index.constant, strides };
}
