/**
 * Forward derivatives of any order through an elementwise graph. All those of one order travel as one tensor, so the graph
 * does not grow with the variables. The derivative of a loop is a loop, which stores no trajectory.
 */
import type { Tensor } from '@tensorflow/tfjs';
import type { ScalarOp } from '../../kernels/scalar/ops.js';
import { build, constantNode, filled, inputNode, mapNode, reshapeNode, viewNode } from '../graph/build.js';
import { substitute } from '../graph/lanes.js';
import { NEW_AXIS, uniformValue, variableAncestry, type Node } from '../graph/node.js';
import { iterate } from '../trace/iterate.js';
import { map } from '../trace/primitives.js';
import { nodeOf, Traced } from '../trace/traced.js';
import type { Block, Partials } from './partials.js';
import { gradients } from './tape.js';

/** A value, and then its derivatives of each order, with a row for each in front. A value alone has none. */
export type Jet = readonly Node[];

type MapNode = Node & { kind: 'map' };
type Loop = Node & { kind: 'iterate' };

const isZero = (node: Node): boolean => uniformValue(node) === 0;

const repeated = (x: Node, rows: number): Node =>
  viewNode(x, [NEW_AXIS, ...x.shape.keys()], [rows, ...x.shape]);

const LINEAR: readonly ScalarOp[] = ['add', 'sub', 'neg'];

export class Taylor {
  private readonly partitions: Block[][][];
  private readonly counts: number[];
  private readonly slopes = new Map<string, { inputs: Node[]; slope: Node }>();
  /** One node for each list of rows, so that equal terms are shared. */
  private readonly positions = new Map<readonly number[], Node>();

  constructor(private readonly partials: Partials) {
    this.counts = partials.ofOrder.map(({ length }) => length);
    this.partitions = this.counts.map((_, order) => partials.partitions(order));
  }

  /** The jet of one of the variables themselves. */
  seed(value: Node, variable: number): Jet {
    const isIt = this.partials.ofOrder.at(1)?.map(([by]) => Number(by === variable));
    if (!isIt?.includes(1)) return [value];
    const axes = [0, ...value.shape.map(() => NEW_AXIS)];
    return this.whole([value, viewNode(constantNode(isIt), axes, [isIt.length, ...value.shape])]);
  }

  /** One derivative from a jet. */
  derivative(jet: Jet, by: readonly number[]): Node {
    if (by.length === 0) return jet[0];
    return reshapeNode(this.rowsOf(this.whole(jet)[by.length], [this.partials.rowOf(by)]), jet[0].shape);
  }

  /** The roots' jets, from those of the inputs. The graph may hold one loop. */
  through(roots: readonly Node[], inputs: ReadonlyMap<Node, Jet>): Jet[] {
    const jets = new Map(inputs);
    const jetOf = (node: Node): Jet => jets.get(node) ?? [node];
    let last: Jet[] | undefined;
    for (const node of variableAncestry(roots)) {
      if (node.kind === 'input') continue;
      const args = node.args.map(jetOf);
      if (node.kind !== 'iterate') jets.set(node, this.ofNode(node, args));
      else jets.set(node, (last ??= this.ofLoop(node, args))[node.place]);
    }
    return roots.map(jetOf);
  }

  private whole(jet: Jet): Jet {
    return this.counts.map((count, order) => jet[order] ?? filled(0, [count, ...jet[0].shape]));
  }

  private rowsOf(x: Node, rows: readonly number[]): Node {
    const positions = this.positions.get(rows) ?? constantNode(rows);
    this.positions.set(rows, positions);
    return build({ kind: 'gather', axis: 0 }, [x, positions], x.shape.with(0, rows.length));
  }

  private ofNode(node: Node, args: readonly Jet[]): Jet {
    const values = args.map(([value]) => value);
    const value = build(node, values, node.shape);
    if (!this.passesSlope(node, (arg) => args[arg].length > 1)) return [value];
    const whole = args.map((jet) => this.whole(jet));
    return this.counts.map((count, order) => {
      const shape = [count, ...node.shape];
      if (order === 0) return value;
      if (node.kind === 'map') return this.ofMap(node, whole, order);
      if (node.kind === 'reshape') return reshapeNode(whole[0][order], shape);
      if (node.kind !== 'view') throw new Error(`A node of kind ${node.kind} has no forward derivative.`);
      const axes = node.axes.map((axis) => (axis === NEW_AXIS ? axis : axis + 1));
      return viewNode(whole[0][order], [0, ...axes], shape);
    });
  }

  private passesSlope(node: Node, hasSlope: (arg: number) => boolean): boolean {
    return node.args.some(
      (_, arg) => hasSlope(arg) && (node.kind !== 'map' || !isZero(this.slopeOf(node, [arg]).slope)),
    );
  }

  /** The op's partial derivative by some of its arguments, as a graph of them all. */
  private slopeOf({ op, args, shape }: MapNode, by: readonly number[]): { inputs: Node[]; slope: Node } {
    const key = `${op} ${by.toSorted().join()} ${shape.join()}`;
    let known = this.slopes.get(key);
    if (!known) {
      const inputs = args.map(() => inputNode(shape));
      const at = (depth: number, xs: Tensor[]): Tensor =>
        depth === 0 ? map(op, ...xs) : gradients((...ys) => at(depth - 1, ys), xs)[by[depth - 1]];
      const tensors = inputs.map((input) => new Traced(input));
      known = { inputs, slope: nodeOf(at(by.length, tensors)) };
      this.slopes.set(key, known);
    }
    return known;
  }

  /** Faà di Bruno's formula: a term for each partition of the differentiations, and each way to deal its blocks to the arguments. */
  private ofMap(node: MapNode, args: readonly Jet[], order: number): Node {
    const count = this.counts[order];
    const own = args.map((jet) => jet[order]);
    if (LINEAR.includes(node.op)) return mapNode(node.op, ...own);
    // The branch that is not taken may hold NaN.
    if (node.op === 'select') return mapNode('select', repeated(args[0][0], count), own[1], own[2]);
    let total = filled(0, own[0].shape);
    const deal = (blocks: readonly Block[], by: readonly number[], product: Node): void => {
      if (isZero(product) || (by.length > 0 && isZero(this.slopeOf(node, by).slope))) return;
      const block = blocks.at(by.length);
      if (block) {
        for (const [arg, jet] of args.entries())
          deal(blocks, [...by, arg], mapNode('mul', product, this.rowsOf(jet[block.order], block.rows)));
        return;
      }
      const { inputs, slope } = this.slopeOf(node, by);
      const [factor] = substitute([slope], new Map(inputs.map((input, arg) => [input, args[arg][0]])));
      // An empty compartment has no slope to pass on, even through a power's infinite one.
      const times = node.op === 'mul' || node.op === 'div' ? 'mul' : 'scale';
      total = mapNode('add', total, mapNode(times, repeated(factor, count), product));
    };
    for (const blocks of this.partitions[order]) deal(blocks, [], filled(1, total.shape));
    return total;
  }

  /** Which parts of a loop's state come to have derivatives. */
  private movingIn({ iteration: { state, steady, next } }: Loop, args: readonly Jet[]): boolean[] {
    const moving = new Set([...state, ...steady].filter((_, i) => args[i].length > 1));
    const body = variableAncestry(next);
    for (let before = 0; moving.size > before;) {
      before = moving.size;
      for (const node of body)
        if (this.passesSlope(node, (arg) => moving.has(node.args[arg]))) moving.add(node);
      state.forEach((part, i) => moving.has(next[i]) && moving.add(part));
    }
    return state.map((part) => moving.has(part));
  }

  private ofLoop(loop: Loop, args: readonly Jet[]): Jet[] {
    const { state, steady, next, isDone } = loop.iteration;
    const orders = this.movingIn(loop, args).map((isMoving) => (isMoving ? [...this.counts.keys()] : [0]));
    const named = (jets: readonly Jet[]): Record<string, Tensor> =>
      Object.fromEntries(
        orders.flatMap((own, i) =>
          own.map((order) => [`${i} ${order}`, new Traced(this.whole(jets[i])[order])]),
        ),
      );
    const jetsIn = (parts: Readonly<Record<string, Tensor>>): Jet[] =>
      orders.map((own, i) => own.map((order) => nodeOf(parts[`${i} ${order}`])));
    const last = iterate(named(args), (parts) => {
      const given = [...jetsIn(parts), ...args.slice(state.length)];
      const inputs = new Map([...state, ...steady].map((input, i) => [input, given[i]]));
      const [[ends], ...moved] = this.through([isDone, ...next], inputs);
      return { next: named(moved), isDone: new Traced(ends) };
    });
    return jetsIn(last);
  }
}
