/**
 * TensorFlow's own ops in double precision, through tfjs-node's binding. All of them are in libtensorflow 2.9.1.
 * tfjs has no tensors of doubles, so these are raw handles, and doubles cross as pairs of integers.
 */
import type * as tf from '@tensorflow/tfjs';
import { sameShape, sizeOf, type Shape } from '../memory.js';

interface Attribute {
  readonly name: string;
  readonly type: number;
  readonly value: number | boolean;
}

interface Binding extends Record<'TF_ATTR_TYPE' | 'TF_ATTR_BOOL' | 'TF_ATTR_INT', number> {
  readonly TF_Version: string;
  createTensor(shape: Shape, type: number, values: Int32Array): number;
  deleteTensor(handle: number): void;
  tensorDataSync(handle: number): Int32Array<ArrayBuffer>;
  executeOp(name: string, attributes: Attribute[], inputs: number[], outputs: number): Output[];
}

interface Output {
  readonly id: number;
  readonly shape: Shape;
  readonly dtype: number;
}

/** The part of NodeJSKernelBackend that is used. tfjs-node is optional, so its types may be absent. */
export interface NodeBackend extends tf.KernelBackend {
  readonly binding: Binding;
}

/** TensorFlow's numbers for its types. */
const TYPES = { double: 2, int: 3, bool: 10 };

type Type = keyof typeof TYPES;
type Attributes = Record<string, Type | boolean | number>;

/** Elements that are on the host, in TensorFlow, or both. They cross, or change shape or type, only when an op needs that. */
interface Elements {
  host?: Float64Array;
  /** The forms that they have in TensorFlow. The others are made from the first. */
  readonly handles: Output[];
  references: number;
}

export interface Tensor {
  readonly shape: Shape;
  readonly dtype: number;
  readonly elements: Elements;
}

/** Every tensor must be made within `tidy`. */
export class Native {
  private readonly integerLists = new Map<string, Tensor>();
  private made: Elements[] = [];

  constructor(private readonly binding: Binding) {}

  /** Frees what the work made, but for what has been kept. */
  tidy<T>(work: () => T): T {
    const outer = this.made;
    this.made = [];
    try {
      return work();
    } finally {
      for (const elements of this.made) this.release({ elements });
      this.made = outer;
    }
  }

  /** It then lasts until it is released. */
  keep(x: Tensor): Tensor {
    x.elements.references++;
    return x;
  }

  release({ elements }: Pick<Tensor, 'elements'>): void {
    if (--elements.references > 0) return;
    for (const { id } of elements.handles) this.binding.deleteTensor(id);
  }

  /** The types of the inputs need no attributes, as TensorFlow reads them off. */
  several(outputs: number, name: string, inputs: readonly Tensor[], attributes: Attributes = {}): Tensor[] {
    const handles = inputs.map((x) => this.handleOf(x));
    return this.execute(name, handles, attributes, outputs).map((output) =>
      this.tensor(output, undefined, output),
    );
  }

  op(name: string, inputs: readonly Tensor[], attributes?: Attributes): Tensor {
    return this.several(1, name, inputs, attributes)[0];
  }

  /** The values must not change afterwards. */
  doubles(values: Float64Array | readonly number[], shape: Shape): Tensor {
    return this.tensor(
      { shape, dtype: TYPES.double },
      'buffer' in values ? values : Float64Array.from(values),
    );
  }

  valuesOf({ elements }: Tensor): Float64Array {
    if (elements.host) return elements.host;
    const handle = this.handleOf({ shape: elements.handles[0].shape, dtype: TYPES.double, elements });
    const [pairs] = this.execute('Bitcast', [handle], { type: 'int' });
    elements.host = new Float64Array(this.binding.tensorDataSync(pairs.id).buffer);
    this.binding.deleteTensor(pairs.id);
    return elements.host;
  }

  /** Shapes and axes, which recur and so are kept until `dispose`. */
  integers(values: readonly number[], shape: Shape = [values.length]): Tensor {
    const key = `${values.join()}:${shape.join()}`;
    const known = this.integerLists.get(key) ?? this.keep(this.positions(values, shape));
    this.integerLists.set(key, known);
    return known;
  }

  positions(values: ArrayLike<number>, shape: Shape = [values.length]): Tensor {
    const output = {
      id: this.binding.createTensor(shape, TYPES.int, new Int32Array(values)),
      shape,
      dtype: TYPES.int,
    };
    return this.tensor(output, undefined, output);
  }

  cast({ shape, elements }: Tensor, type: Type): Tensor {
    return { shape, dtype: TYPES[type], elements };
  }

  /** One extent may be −1, for whatever is left. */
  reshape({ shape: old, dtype, elements }: Tensor, shape: Shape): Tensor {
    return {
      shape: shape.map((extent) => (extent < 0 ? sizeOf(old) / -sizeOf(shape) : extent)),
      dtype,
      elements,
    };
  }

  transpose(x: Tensor, axes: readonly number[]): Tensor {
    const long = axes.filter((axis) => x.shape[axis] > 1);
    if (long.every((axis, i) => i === 0 || long[i - 1] < axis))
      return this.reshape(
        x,
        axes.map((axis) => x.shape[axis]),
      );
    return this.op('Transpose', [x, this.integers(axes)]);
  }

  /** Repeats the axes of extent 1. Each goes through rank 3, as TensorFlow limits the rank of a tile. */
  spread(x: Tensor, shape: Shape): Tensor {
    if (x.elements.host?.length === 1 && sizeOf(shape) > 1)
      return this.doubles(new Float64Array(sizeOf(shape)).fill(x.elements.host[0]), shape);
    return shape.reduce((y: Tensor, extent, axis) => {
      if (y.shape[axis] === extent) return y;
      const thin = this.reshape(y, [sizeOf(y.shape.slice(0, axis)), 1, sizeOf(y.shape.slice(axis + 1))]);
      return this.reshape(this.op('Tile', [thin, this.integers([1, extent, 1])]), y.shape.with(axis, extent));
    }, x);
  }

  gather(x: Tensor, positions: Tensor, axis: number, batchDimensions = 0): Tensor {
    return this.op('GatherV2', [x, positions, this.integers([axis], [])], { batch_dims: batchDimensions });
  }

  concat(parts: readonly Tensor[], axis: number): Tensor {
    // A list's length and type are not read off.
    return this.op('ConcatV2', [...parts, this.integers([axis], [])], {
      N: parts.length,
      T: 'double',
      Tidx: 'int',
    });
  }

  dispose(): void {
    for (const list of this.integerLists.values()) this.release(list);
    this.integerLists.clear();
  }

  private tensor({ shape, dtype }: Omit<Output, 'id'>, host?: Float64Array, handle?: Output): Tensor {
    const elements = { host, handles: handle ? [handle] : [], references: 1 };
    this.made.push(elements);
    return { shape, dtype, elements };
  }

  private handleOf({ shape, dtype, elements: { host, handles } }: Tensor): number {
    const added = ([output]: Output[]): Output => handles[handles.push(output) - 1];
    if (host && handles.length === 0) {
      const halves = new Int32Array(host.buffer, host.byteOffset, 2 * host.length);
      const pairs = this.binding.createTensor([...shape, 2], TYPES.int, halves);
      added(this.execute('Bitcast', [pairs], { type: 'double' }));
      this.binding.deleteTensor(pairs);
    }
    const known = handles.find((handle) => handle.dtype === dtype && sameShape(handle.shape, shape));
    if (known) return known.id;
    const DstT = (Object.keys(TYPES) as Type[]).find((type) => TYPES[type] === dtype) as Type;
    const typed =
      handles.find((handle) => handle.dtype === dtype) ??
      added(this.execute('Cast', [handles[0].id], { DstT }));
    if (sameShape(typed.shape, shape)) return typed.id;
    return added(this.execute('Reshape', [typed.id, this.handleOf(this.integers(shape))])).id;
  }

  /** Attributes are built here, as tfjs-node's helpers call functions that Node 23 removed. */
  private execute(name: string, handles: number[], attributes: Attributes = {}, outputs = 1): Output[] {
    const { binding } = this;
    const encoded = Object.entries(attributes).map(([key, value]) =>
      typeof value === 'string'
        ? { name: key, type: binding.TF_ATTR_TYPE, value: TYPES[value] }
        : { name: key, type: typeof value === 'boolean' ? binding.TF_ATTR_BOOL : binding.TF_ATTR_INT, value },
    );
    return binding.executeOp(name, encoded, handles, outputs);
  }
}
