/**
 * Proves that a matrix is symmetric whatever its inputs. For i ≠ j, entries (i, j) and (j, i) are each written out as a
 * term, with the order of sums and products fixed and signs taken outside. If the two are one term, it is symmetric.
 */
import type { Index } from '../../kernels/program.js';
import type { ScalarOp } from '../../kernels/scalar/ops.js';
import { build } from '../graph/build.js';
import { valuesOf } from '../graph/evaluate.js';
import { substitute } from '../graph/lanes.js';
import { around, stridesOf, variableAncestry, type Node } from '../graph/node.js';
import { axisIndex, combine, locate, unravel } from './indexing.js';

/** A sign, which may be 0, and a product of factors that are known by number. */
interface Term {
  readonly sign: number;
  readonly factors: readonly number[];
}

const COMMUTATIVE: readonly ScalarOp[] = ['max', 'min', 'equal'];
const EVEN: readonly ScalarOp[] = ['abs', 'cos'];
const ODD: readonly ScalarOp[] = ['sin', 'tanh', 'asinh', 'erf', 'sign'];

/** Past these, a node or a product is taken as it stands, which can only fail to prove. */
const MOST = { depth: 200, factors: 16 };

const byValue = (a: number, b: number): number => a - b;

const keyOf = ({ constant, terms }: Index): string =>
  `${constant} ${terms
    .map((term) => JSON.stringify(term))
    .sort()
    .join()}`;

const ZERO: Term = { sign: 0, factors: [] };

const placeOf = (node: Node, at: Index) => locate(node, at, ({ id }) => ({ arena: id, offset: 0 }));

const isOffDiagonal = (indices: readonly Index[], n: number): boolean =>
  indices.map(keyOf).sort().join() === [0, 1].map((axis) => keyOf(axisIndex(axis, n))).join();

const dataForms = new WeakMap<Node, 'diagonal' | 'symmetric' | 'other'>();

/** What the values show of a matrix that was given as data. */
function formOf(node: Node, n: number): string {
  if (node.kind !== 'constant' || node.size !== n * n) return 'other';
  const { values } = node;
  const isDiagonal = (): boolean => values.every((value, at) => value === 0 || at % (n + 1) === 0);
  const isSymmetric = (): boolean =>
    values.every((value, at) => value === values[(at % n) * n + Math.floor(at / n)]);
  const form = dataForms.get(node) ?? (isDiagonal() ? 'diagonal' : isSymmetric() ? 'symmetric' : 'other');
  dataForms.set(node, form);
  return form;
}

/** Whether it compares entries i and j of a list that has no value twice, as an identity matrix does. */
function isNeverEqual({ args, isConstant }: Node, at: Index, n: number): boolean {
  const places = args.map((arg) => placeOf(arg, at));
  if (!isConstant || places.some(({ source }) => source.size !== n)) return false;
  const [a, b] = places.map(({ source }) => valuesOf(source));
  const areAlike = a.every((value, i) => value === b[i]) && new Set(a).size === n;
  return (
    areAlike &&
    isOffDiagonal(
      places.map(({ index }) => index),
      n,
    )
  );
}

class Terms {
  private readonly numbers = new Map<string, number>();
  private readonly known = new Map<string, Term>();

  constructor(private readonly order: number) {}

  /** Axes 0 and 1 stand for i and j, and `axis` is the first that no sum has taken. */
  of(node: Node, at: Index, axis = 2, depth = 0): Term {
    const { source, index } = placeOf(node, at);
    const key = `${source.id} ${axis} ${keyOf(index)}`;
    const isOpen = depth < MOST.depth && (source.size >= this.order ** 2 || index.terms.length > 1);
    const term =
      this.known.get(key) ??
      ((isOpen && this.opened(source, index, axis, depth + 1)) || this.leaf(source, index));
    this.known.set(key, term);
    return term;
  }

  /** A number that equal terms share, which is negative where their sign is. */
  signed({ sign, factors }: Term): number {
    return sign && sign * (factors.length === 1 ? factors[0] : this.named('product', factors).factors[0]);
  }

  private named(name: string, parts: readonly unknown[], sign = 1): Term {
    const key = `${name} ${parts.join('|')}`;
    if (!this.numbers.has(key)) this.numbers.set(key, this.numbers.size + 1);
    return { sign, factors: [this.numbers.get(key) as number] };
  }

  private leaf(source: Node, index: Index): Term {
    const n = this.order;
    const form = formOf(source, n);
    if (form !== 'other') {
      const coordinates = unravel(index, [n, n]);
      const isZero = form === 'diagonal' && isOffDiagonal(coordinates, n);
      return isZero ? ZERO : this.named(`${source.id}`, coordinates.map(keyOf).sort());
    }
    // Each call of `tf.range` makes a node of its own.
    const name = source.isConstant && source.size === n ? `[${valuesOf(source).join()}]` : `${source.id}`;
    return this.named(name, [keyOf(index)]);
  }

  private opened(node: Node, index: Index, axis: number, depth: number): Term | undefined {
    const [a, b] = node.args;
    if (node.kind === 'map' && node.op === 'equal' && isNeverEqual(node, index, this.order)) return ZERO;
    if (node.kind === 'map')
      return this.applied(
        node.op,
        node.args.map((arg) => this.of(arg, index, axis, depth)),
      );
    const summand = (arg: Node, coordinates: Index[], shape = arg.shape): Term =>
      this.of(arg, combine(coordinates, stridesOf(shape)), axis + 1, depth);
    if (node.kind === 'reduce') {
      const [outer, length, inner] = around(a.shape, node.axis);
      const [before, after] = unravel(index, [outer, inner]);
      const term = summand(a, [before, axisIndex(axis, length), after], [outer, length, inner]);
      return this.named(`${node.op} over`, [axis, length, this.signed(term)]);
    }
    if (node.kind !== 'matrix' || node.name !== 'MatMul') return undefined;
    const [matrix, row, column] = unravel(index, node.shape);
    const k = axisIndex(axis, a.shape[2]);
    const term = this.product([summand(a, [matrix, row, k]), summand(b, [matrix, k, column])]);
    return this.named('add over', [axis, a.shape[2], this.signed(term)]);
  }

  private product([a, b]: readonly Term[]): Term {
    const factors = [...a.factors, ...b.factors].sort(byValue);
    return factors.length > MOST.factors
      ? this.named('product', factors, a.sign * b.sign)
      : { sign: a.sign * b.sign, factors };
  }

  private applied(op: ScalarOp, args: readonly Term[]): Term {
    const [a, b] = args;
    const signed = args.map((arg) => this.signed(arg));
    const sizes = signed.map(Math.abs);
    if (op === 'mul') return this.product(args);
    if (op === 'div') return this.product([a, this.named('reciprocal', [sizes[1]], b.sign || 1)]);
    if (op === 'neg') return { ...a, sign: -a.sign };
    if (op === 'select' && a.sign === 0) return args[2];
    if (op === 'add' || op === 'sub') {
      const [x, y] = [signed[0], op === 'add' ? signed[1] : -signed[1]].sort(
        (p, q) => Math.abs(p) - Math.abs(q),
      );
      return this.named('add', [Math.abs(x), Math.sign(x || y) * y], Math.sign(x || y));
    }
    if (EVEN.includes(op)) return this.named(op, sizes);
    if (ODD.includes(op)) return this.named(op, sizes, a.sign);
    return this.named(op, COMMUTATIVE.includes(op) ? signed.sort(byValue) : signed);
  }
}

/** Whether the node's n² elements, row by row, are sure to be a symmetric matrix but for rounding. */
export function isSymmetric(node: Node, n: number): boolean {
  if (node.size !== n * n) return false;
  const terms = new Terms(n);
  const i = axisIndex(0, n);
  const j = axisIndex(1, n);
  const entry = (row: Index, column: Index): number =>
    terms.signed(terms.of(node, combine([row, column], [n, 1])));
  return entry(i, j) === entry(j, i);
}

/** Below this order, a triangle saves less than it costs to mirror. */
export const SMALLEST_TRIANGLE = 32;

/** The same graph, with products such as X diag(w) Xᵀ marked, which halves their work and that of their gradients. */
export function withSymmetricProducts(root: Node): Node {
  const product = variableAncestry([root]).find((node) => {
    const [count, n] = node.shape;
    const isPlain = node.kind === 'matrix' && node.name === 'MatMul' && !node.attributes.symmetric;
    return isPlain && count === 1 && n >= SMALLEST_TRIANGLE && isSymmetric(node, n);
  });
  if (!product) return root;
  const marked = build(
    { kind: 'matrix', name: 'MatMul', attributes: { symmetric: true } },
    product.args,
    product.shape,
  );
  return withSymmetricProducts(substitute([root], new Map([[product, marked]]))[0]);
}
