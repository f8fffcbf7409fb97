/** A worker thread. `npm run build:wasm` bundles this file into a string, so that no bundler has to find it. */
import { builtin } from '../../host.js';
import { openBlas, type Blas } from '../blas/library.js';
import { Heap } from '../heap.js';
import { Runner, widthOf } from '../runner.js';
import { POLLING_MS, type Order, type Outputs, type Port, type Report } from './protocol.js';
import { holding, type StopLock } from './stop-lock.js';

/** After this long without an order it offers to end, which frees its memory. */
const IDLE_MS = 10_000;

let heap: Heap;
let stopLock: StopLock | undefined;
let blas: Blas | undefined;
const runners = new Map<number, Runner>();

function run(runner: Runner, order: Order & { kind: 'run' }): Outputs {
  const [inputWidth, outputWidth] = [order.given, order.wanted].map((some) => widthOf(runner.layout, some));
  const count = order.inputs.length / inputWidth;
  const values = new Float64Array(count * outputWidth);
  for (let i = 0; i < count; i++) {
    runner.write(order, order.inputs, i * inputWidth);
    if (order.attached) runner.attach(order.attached, i);
    for (let phase = runner.phase; phase >= 0; phase = runner.phase) {
      const program = runner.programs[phase];
      if (!program) return { kind: 'outputs', values: values.slice(0, i * outputWidth), lacking: phase };
      program();
    }
    runner.read(order, values, i * outputWidth);
  }
  return { kind: 'outputs', values };
}

function obey(order: Order): Report | undefined {
  if (order.kind === 'start') {
    heap = new Heap(order.routines);
    stopLock = order.stopLock;
    return { kind: 'ready' };
  }
  const runner = runners.get(order.machine) as Runner;
  if (order.kind === 'run') return run(runner, order);
  if (order.kind === 'add') {
    runner.add(order.phase, order.module);
  } else if (order.kind === 'free') {
    runners.delete(order.machine);
    for (const position of runner.positions) heap.release(position);
  } else {
    const { layout, constants, blas: paths } = order;
    const positions = layout.sizes.map((size) => heap.allocate(size));
    heap.doubles.set(constants.values, positions[constants.arena]);
    blas ??= paths && holding(stopLock as StopLock, () => openBlas(paths));
    runners.set(order.machine, new Runner(heap, layout, positions, blas));
  }
  return undefined;
}

let idleTimer: ReturnType<typeof setTimeout> | undefined;

function serve(port: Port<Report, Order>, first: Order): void {
  try {
    for (let order: Order | undefined = first; order;) {
      const report = obey(order);
      if (report) port.send(report);
      const end = performance.now() + POLLING_MS;
      do order = port.poll?.();
      while (port.poll && !order && performance.now() < end);
    }
  } catch {
    // The calling thread then does the work, and meets the error itself if it is the work's.
    port.send({ kind: 'failed' });
  }
  clearTimeout(idleTimer);
  idleTimer = setTimeout(() => port.send({ kind: 'idle' }), IDLE_MS);
}

const threads = builtin('worker_threads');
if (threads) {
  const channel = threads.workerData as InstanceType<typeof threads.MessagePort>;
  const port = {
    send: (report: Report) => channel.postMessage(report),
    poll: () => threads.receiveMessageOnPort(channel)?.message as Order | undefined,
  };
  channel.on('message', (order: Order) => serve(port, order));
} else {
  const port = { send: (report: Report) => postMessage(report) };
  onmessage = ({ data }: MessageEvent<Order>) => serve(port, data);
  onmessageerror = () => port.send({ kind: 'failed' });
}
