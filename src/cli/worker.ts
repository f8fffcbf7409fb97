/** A thread that runs some of the chains. */
import './quiet.js';
import { parentPort, workerData } from 'node:worker_threads';
import { runHere, type WorkerInput, type WorkerMessage } from './chains.js';
import { EXIT, Failure, messageOf } from './failure.js';
import { loadModel } from './load.js';

const { flags, job } = workerData as WorkerInput;
const send = (message: WorkerMessage): void => parentPort?.postMessage(message);
const controller = new AbortController();
parentPort?.once('message', () => controller.abort());

try {
  // The main thread has already passed on any notes about the data.
  const loaded = await loadModel(flags, () => undefined);
  send({
    outcome: await runHere(
      loaded,
      job,
      controller.signal,
      ({ completed }) => completed % 10 === 0 && send({ completed }),
    ),
  });
} catch (error) {
  send({ failure: messageOf(error), exitCode: error instanceof Failure ? error.exitCode : EXIT.failedFit });
}
parentPort?.close();
