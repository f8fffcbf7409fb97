/** Counts work at WebGPU's own interface. */
import { timed } from '../src/support/timing.js';

export interface GpuWork {
  /** For each dispatch. */
  workgroups: number[];
  readBacks: number;
  bytesUp: number;
  bytesDown: number;
  bytesAllocated: number;
  wallMs: number;
  /** From timestamp queries, where the adapter has them. */
  gpuMs?: number;
}

const MOST_PASSES = 256;

type Method = (this: never, ...args: never[]) => unknown;

/** Calls `before` ahead of each call of a method, until the returned function is called. */
function intercept<Args extends unknown[]>(
  owner: object,
  name: string,
  before: (self: never, args: Args) => void,
): () => void {
  const methods = Object.getPrototypeOf(owner) as Record<string, Method>;
  const original = methods[name];
  methods[name] = function (...args) {
    before(this, args as unknown as Args);
    return original.apply(this, args);
  };
  return () => (methods[name] = original);
}

export class GpuMeter {
  constructor(private readonly device: GPUDevice) {}

  async measure(call: () => Promise<unknown>): Promise<GpuWork> {
    const { device } = this;
    const work: GpuWork = {
      workgroups: [],
      readBacks: 0,
      bytesUp: 0,
      bytesDown: 0,
      bytesAllocated: 0,
      wallMs: 0,
    };
    const querySet = device.features.has('timestamp-query')
      ? device.createQuerySet({ type: 'timestamp', count: 2 * MOST_PASSES })
      : undefined;
    const size = 16 * MOST_PASSES;
    const resolved = device.createBuffer({
      size,
      usage: GPUBufferUsage.QUERY_RESOLVE | GPUBufferUsage.COPY_SRC,
    });
    const staging = device.createBuffer({ size, usage: GPUBufferUsage.MAP_READ | GPUBufferUsage.COPY_DST });
    let passes = 0;
    const restorers = [
      intercept<number[]>(
        device.createCommandEncoder().beginComputePass(),
        'dispatchWorkgroups',
        (_, [x, y = 1]) => work.workgroups.push(x * y),
      ),
      intercept<[GPUBufferDescriptor]>(
        device,
        'createBuffer',
        (_, [descriptor]) => (work.bytesAllocated += descriptor.size),
      ),
      intercept<[GPUBuffer, number, ArrayBufferView]>(
        device.queue,
        'writeBuffer',
        (_, [, , data]) => (work.bytesUp += data.byteLength),
      ),
      intercept(staging, 'mapAsync', (buffer: GPUBuffer) => {
        work.readBacks++;
        work.bytesDown += buffer.size;
      }),
      intercept<unknown[]>(device.createCommandEncoder(), 'beginComputePass', (_, args) => {
        if (!querySet || passes === MOST_PASSES) return;
        args[0] = {
          timestampWrites: {
            querySet,
            beginningOfPassWriteIndex: 2 * passes,
            endOfPassWriteIndex: 2 * passes++ + 1,
          },
        };
      }),
    ];
    [, work.wallMs] = await timed(call).finally(() => restorers.forEach((restore) => restore()));
    if (querySet) {
      const encoder = device.createCommandEncoder();
      encoder.resolveQuerySet(querySet, 0, 2 * passes, resolved, 0);
      encoder.copyBufferToBuffer(resolved, 0, staging, 0, size);
      device.queue.submit([encoder.finish()]);
      await staging.mapAsync(GPUMapMode.READ);
      work.gpuMs =
        Number(
          new BigInt64Array(staging.getMappedRange()).reduce(
            (total, stamp, i) => total + (i % 2 ? stamp : -stamp),
            0n,
          ),
        ) / 1e6;
    }
    for (const resource of [querySet, resolved, staging]) resource?.destroy();
    return work;
  }
}
