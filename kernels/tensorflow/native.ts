/** TensorFlow's own ops, through tfjs-node's binding. All of them are in libtensorflow 2.9.1. */
import * as tf from '@tensorflow/tfjs';
import { sizeOf, type Shape } from '../memory.js';

interface Attribute {
  readonly name: string;
  readonly type: number;
  readonly value: number | boolean;
}

/** The part of NodeJSKernelBackend that is used. tfjs-node is optional, so its types may be absent. */
export interface NodeBackend extends tf.KernelBackend {
  readonly binding: Record<
    'TF_ATTR_TYPE' | 'TF_ATTR_BOOL' | 'TF_ATTR_INT' | 'TF_FLOAT' | 'TF_INT32' | 'TF_BOOL',
    number
  > & {
    readonly TF_Version: string;
  };
  executeMultipleOutputs(
    name: string,
    attributes: Attribute[],
    inputs: readonly tf.TensorInfo[],
    outputs: number,
  ): tf.Tensor[];
}

type Attributes = Record<string, 'float' | 'int' | 'bool' | boolean | number>;

type Tensor = tf.Tensor;

/** To be used while the backend is active, and within a `tidy`. */
export class Native {
  private readonly integerLists = new Map<string, Tensor>();

  constructor(readonly backend: NodeBackend) {}

  /** Attributes are built here, as tfjs-node's helpers call functions that Node 23 removed. */
  several(outputs: number, name: string, inputs: readonly Tensor[], attributes: Attributes): Tensor[] {
    const { binding } = this.backend;
    const types = { float: binding.TF_FLOAT, int: binding.TF_INT32, bool: binding.TF_BOOL };
    const encoded = Object.entries(attributes).map(([key, value]) =>
      typeof value === 'string'
        ? { name: key, type: binding.TF_ATTR_TYPE, value: types[value] }
        : { name: key, type: typeof value === 'boolean' ? binding.TF_ATTR_BOOL : binding.TF_ATTR_INT, value },
    );
    return this.backend.executeMultipleOutputs(name, encoded, inputs, outputs);
  }

  op(name: string, inputs: readonly Tensor[], attributes: Attributes = {}): Tensor {
    return this.several(1, name, inputs, { T: 'float', ...attributes })[0];
  }

  floats(values: ArrayLike<number>, shape: Shape): Tensor {
    return tf.engine().makeTensor(new Float32Array(values), [...shape], 'float32', this.backend);
  }

  valuesOf(x: Tensor): Float32Array {
    return this.backend.readSync(x.dataId) as Float32Array;
  }

  /** Shapes and axes, which recur and so are kept until `dispose`. */
  integers(values: readonly number[], shape: Shape = [values.length]): Tensor {
    const key = `${values.join()}:${shape.join()}`;
    const known = this.integerLists.get(key) ?? tf.keep(this.positions(values, shape));
    this.integerLists.set(key, known);
    return known;
  }

  positions(values: ArrayLike<number>, shape: Shape = [values.length]): Tensor {
    return tf.engine().makeTensor(new Int32Array(values), [...shape], 'int32', this.backend);
  }

  cast(x: Tensor, SrcT: Attributes[string], DstT: Attributes[string]): Tensor {
    return this.several(1, 'Cast', [x], { SrcT, DstT, Truncate: false })[0];
  }

  /** Always a new tensor, which may share x's data. */
  reshape(x: Tensor, shape: Shape): Tensor {
    if (tf.util.arraysEqual(x.shape, [...shape])) {
      this.backend.incRef(x.dataId);
      return tf.engine().makeTensorFromTensorInfo(x, this.backend);
    }
    return this.op('Reshape', [x, this.integers(shape)], { Tshape: 'int' });
  }

  transpose(x: Tensor, axes: readonly number[]): Tensor {
    if (axes.every((axis, i) => axis === i)) return this.reshape(x, x.shape);
    return this.op('Transpose', [x, this.integers(axes)], { Tperm: 'int' });
  }

  /** Repeats the axes of extent 1. Each goes through rank 3, as TensorFlow limits the rank of a tile. */
  spread(x: Tensor, shape: Shape): Tensor {
    return shape.reduce((y: Tensor, extent, axis) => {
      if (y.shape[axis] === extent) return y;
      const thin = this.reshape(y, [sizeOf(y.shape.slice(0, axis)), 1, sizeOf(y.shape.slice(axis + 1))]);
      return this.reshape(
        this.op('Tile', [thin, this.integers([1, extent, 1])], { Tmultiples: 'int' }),
        y.shape.with(axis, extent),
      );
    }, x);
  }

  gather(x: Tensor, positions: Tensor, axis: number, batchDimensions = 0): Tensor {
    const attributes = {
      Tparams: 'float',
      Tindices: 'int',
      Taxis: 'int',
      batch_dims: batchDimensions,
    } as const;
    return this.several(1, 'GatherV2', [x, positions, this.integers([axis], [])], attributes)[0];
  }

  dispose(): void {
    tf.dispose([...this.integerLists.values()]);
    this.integerLists.clear();
  }
}
