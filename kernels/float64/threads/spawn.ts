/** Starts a worker from its text: a thread on Node, or a Web Worker. Neither keeps its host alive. */
import { builtin } from '../../host.js';
import type { Order, Port, Report } from './protocol.js';
import { WORKER_SOURCE } from './worker.generated.js';

export interface Thread extends Port<Order, Report> {
  stop(): void;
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
    return {
      send: (order, transfer) => port1.postMessage(order, transfer),
      poll: () => threads.receiveMessageOnPort(port1)?.message as Report | undefined,
      stop: () => void worker.terminate(),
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
