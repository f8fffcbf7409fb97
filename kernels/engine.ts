/** The parts of tfjs's engine that its types hide. Every use of them goes through here. */
import * as tf from '@tensorflow/tfjs';

export type KernelInputs = Record<string, tf.Tensor>;

interface EngineState {
  tensorInfo: unknown;
  scopeStack: { name: string }[];
}

export interface EngineInternals {
  backendName: string | undefined;
  backendInstance: tf.KernelBackend | undefined;
  pendingBackendInit: unknown;
  registry: Record<string, tf.KernelBackend | undefined>;
  registryFactory: Record<string, { priority: number } | undefined>;
  state: EngineState;
  isTapeOn(): boolean;
  addTapeNode(
    name: string,
    inputs: KernelInputs,
    outputs: tf.Tensor[],
    gradient: (cotangent: tf.Tensor) => Record<string, () => tf.Tensor>,
    saved: tf.Tensor[],
    attributes: object,
  ): void;
}

export const engineInternals = (): EngineInternals => tf.engine() as unknown as EngineInternals;

/** Runs synchronous work, and then makes the backend that was active before it active again. */
export function keepingBackend<T>(work: () => T): T {
  const engine = engineInternals();
  const { backendName, backendInstance, pendingBackendInit } = engine;
  try {
    return work();
  } finally {
    engine.backendName = backendName;
    engine.backendInstance = backendInstance;
    engine.pendingBackendInit = pendingBackendInit;
  }
}

/** Runs synchronous work on a backend. `tf.setBackend` is asynchronous, and would leave the user's changed. */
export const onBackend = <T>(name: string, backend: tf.KernelBackend, work: () => T): T =>
  keepingBackend(() => {
    const engine = engineInternals();
    engine.backendName = name;
    engine.backendInstance = backend;
    engine.pendingBackendInit = null;
    return work();
  });

/** tfjs puts its chained ops on the `Tensor` of the first copy to be loaded, which need not be the one imported here. */
export const chainedTensorClass = (): typeof tf.Tensor =>
  (tf.env().global as { _tfGlobals?: Map<string, typeof tf.Tensor> })._tfGlobals?.get('Tensor') ?? tf.Tensor;
