/** A tfjs backend whose tensors hold doubles. tfjs has no such dtype, so they are labelled float32. */
import * as tf from '@tensorflow/tfjs';
import { sizeOf } from '../memory.js';
import { hostBuild } from './builds.js';
import { Pool } from './threads/pool.js';

interface Allocation {
  readonly position: number;
  readonly size: number;
  references: number;
}

export class Float64Backend extends tf.KernelBackend {
  readonly heap = hostBuild().heap;
  readonly pool = new Pool(this.heap);
  private readonly allocations = new tf.DataStorage<Allocation>(this, tf.engine());

  makeOutput(shape: number[]): tf.TensorInfo {
    return { dataId: this.write(null, shape), shape, dtype: 'float32' };
  }

  /** An uninitialised tensor, which no `tidy` frees. */
  allocate(size: number): tf.Tensor {
    return tf.keep(tf.engine().makeTensorFromTensorInfo(this.makeOutput([size]), this));
  }

  positionOf(dataId: object): number {
    return this.allocations.get(dataId).position;
  }

  override write(values: tf.backend_util.BackendValues | null, shape: number[]): object {
    const dataId = {};
    this.move(dataId, values, shape, 'float32', 1);
    return dataId;
  }

  override move(
    dataId: object,
    values: tf.backend_util.BackendValues | null,
    shape: number[],
    _dtype: tf.DataType,
    references: number,
  ): void {
    const size = sizeOf(shape);
    const position = this.heap.allocate(size);
    if (values) this.heap.doubles.set(values as ArrayLike<number>, position);
    this.allocations.set(dataId, { position, size, references });
  }

  override readSync(dataId: object): tf.backend_util.BackendValues {
    const { position, size } = this.allocations.get(dataId);
    return this.heap.doubles.slice(position, position + size) as unknown as Float32Array;
  }

  override read(dataId: object): Promise<tf.backend_util.BackendValues> {
    return Promise.resolve(this.readSync(dataId));
  }

  override disposeData(dataId: object, force = false): boolean {
    if (!this.allocations.has(dataId)) return true;
    const allocation = this.allocations.get(dataId);
    if (--allocation.references > 0 && !force) return false;
    this.heap.release(allocation.position);
    this.allocations.delete(dataId);
    return true;
  }

  override incRef(dataId: object): void {
    this.allocations.get(dataId).references++;
  }

  override refCount(dataId: object): number {
    return this.allocations.has(dataId) ? this.allocations.get(dataId).references : 0;
  }

  override numDataIds(): number {
    return this.allocations.numDataIds();
  }

  override memory(): { unreliable: boolean; reasons: string[] } {
    return { unreliable: true, reasons: ['Elements take 8 bytes on this backend, and tfjs counts 4.'] };
  }

  override floatPrecision(): 32 {
    return 32;
  }

  override dispose(): void {
    // The heap outlives the backend, and tfjs has no way to list what is left in it.
  }
}
