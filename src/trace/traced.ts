/** Tensors that stand for graph nodes. They hold no memory, so tfjs does not track or dispose of them. */
import * as tf from '@tensorflow/tfjs';
import { chainedTensorClass } from '../../kernels/engine.js';
import { constantNode } from '../graph/build.js';
import { valuesOf } from '../graph/evaluate.js';
import type { Node } from '../graph/node.js';

export const BRANCH_ADVICE =
  'The function runs once, to be compiled, and not for each value. Write tf.where(condition, a, b) in place of ' +
  '`if`, and tfjs ops such as x.exp() and x.greater(0) in place of Math and JavaScript operators.';

const indexingError = (): Error =>
  new TypeError(
    'a tensor was indexed like an array, as in h.beta[0]. Write h.beta.gather(0) for one element, ' +
      'const [a, b] = h.beta.unstack() for all of them, or d.x.dot(h.beta) for a linear predictor.',
  );

export class Traced extends chainedTensorClass() {
  constructor(
    readonly node: Node,
    dtype: tf.DataType = 'float32',
  ) {
    super([...node.shape], dtype, {}, (tf.engine() as unknown as { nextTensorId(): number }).nextTensorId());
  }

  override dispose(): void {
    // There is nothing to free, and gradient rules still need the tensor after a `tidy`.
  }

  override dataSync<D extends tf.DataType = tf.NumericDataType>(): tf.DataTypeMap[D] {
    if (!this.node.isConstant) {
      throw new Error(`dataSync or arraySync read a tensor that depends on the parameters. ${BRANCH_ADVICE}`);
    }
    return valuesOf(this.node).slice() as unknown as tf.DataTypeMap[D];
  }

  override data(): never {
    throw new Error(
      `data() and array() are asynchronous, and a model's functions cannot be. ${BRANCH_ADVICE}`,
    );
  }

  [Symbol.iterator](): never {
    throw indexingError();
  }

  [Symbol.toPrimitive](): never {
    throw new Error(`a tensor was used as a JavaScript number. ${BRANCH_ADVICE}`);
  }
}

/** x[i] would be undefined, and fail later with no hint of why. Loops start low, so the first few indices are enough. */
const GUARDED_INDICES = 32;

for (let i = 0; i < GUARDED_INDICES; i++) {
  Object.defineProperty(Traced.prototype, i, {
    get(): never {
      throw indexingError();
    },
  });
}

/** The doubles behind tensors that `constant` made outside a trace, by data id. */
export const exactValues = new WeakMap<object, Float64Array>();

/** Tensors from outside the trace become constants, with the values that they have now. */
export function nodeOf(tensor: tf.Tensor): Node {
  // tfjs overrides instanceof to accept every tensor.
  if ('node' in tensor) return (tensor as Traced).node;
  if (tensor.dtype === 'string' || tensor.dtype === 'complex64') {
    throw new Error(`a tensor of dtype ${tensor.dtype} cannot be used in a model.`);
  }
  return constantNode(exactValues.get(tensor.dataId) ?? readCaptured(tensor), tensor.shape);
}

function readCaptured(tensor: tf.Tensor): ArrayLike<number> {
  tensor.throwIfDisposed();
  const { backend } = tf.engine().state.tensorInfo.get(tensor.dataId) as { backend: tf.KernelBackend };
  // A synchronous read from a WebGPU buffer can return zeros without an error.
  const onGpu = backend as { tensorMap?: tf.DataStorage<{ values?: unknown }> };
  if (onGpu.tensorMap && !onGpu.tensorMap.get(tensor.dataId).values) {
    throw new Error('a tensor on the GPU cannot be read synchronously. Pass it to createModel in `data`.');
  }
  return tensor.dataSync();
}
