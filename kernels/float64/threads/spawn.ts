/** Starts a worker from its text: a thread on Node, or a Web Worker. Neither keeps its host alive. */
import { builtin } from '../../host.js';
import type { Order, Port, Report } from './protocol.js';
import { close, createStopLock, type StopLock } from './stop-lock.js';
import { WORKER_SOURCE } from './worker.generated.js';

export interface Thread extends Port<Order, Report> {
  /** A browser has none, and no native library to load. */
  readonly stopLock?: StopLock;
  stop(): void;
}

/** Those of the workers that still run. Node stops them all when it exits. */
const stopLocks = new Set<StopLock>();
const closeAll = (): void => stopLocks.forEach(close);

function stopLockFor(worker: NodeJS.EventEmitter): StopLock {
  const lock = createStopLock();
  if (stopLocks.size === 0) process.on('exit', closeAll);
  stopLocks.add(lock);
  worker.on('exit', () => {
    stopLocks.delete(lock);
    if (stopLocks.size === 0) process.off('exit', closeAll);
  });
  return lock;
}

/** Throws where the host allows no workers. One that ends for any reason is reported as `failed`. */
export function spawn(receive: (report: Report) => void): Thread {
  const fail = (): void => receive({ kind: 'failed' });
  const threads = builtin('worker_threads');
  if (threads) {
    const { port1, port2 } = new threads.MessageChannel();
    // The process's own flags could load the user's code, or read the text as another kind of module.
    const isolated = { eval: true, execArgv: [], env: {} };
    const worker = new threads.Worker(WORKER_SOURCE, {
      ...isolated,
      workerData: port2,
      transferList: [port2],
    });
    worker.on('error', fail).on('exit', fail).unref();
    port1.on('message', receive).on('messageerror', fail).unref();
    const stopLock = stopLockFor(worker);
    return {
      stopLock,
      send: (order, transfer) => port1.postMessage(order, transfer),
      poll: () => threads.receiveMessageOnPort(port1)?.message as Report | undefined,
      stop() {
        close(stopLock);
        void worker.terminate();
      },
    };
  }
  const url = URL.createObjectURL(new Blob([WORKER_SOURCE], { type: 'text/javascript' }));
  const worker = new Worker(url);
  worker.onmessage = ({ data }: MessageEvent<Report>) => receive(data);
  worker.onerror = worker.onmessageerror = (event: Event) => {
    event.preventDefault();
    fail();
  };
  return {
    send: (order, transfer = []) => worker.postMessage(order, transfer),
    stop() {
      worker.terminate();
      URL.revokeObjectURL(url);
    },
  };
}
