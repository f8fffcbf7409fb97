/** Runs each page's task off the main thread. */
import * as tf from '@tensorflow/tfjs';
import { createModel, type Model, type ModelSpec } from '../../src/index.js';
import { benchmark } from '../benchmark/task.js';
import { disease } from '../disease/task.js';
import { interactions } from '../interactions/task.js';
import { kinetics } from '../kinetics/task.js';
import { motorcycle } from '../motorcycle/task.js';
import { surface } from '../surface/task.js';
import { yourData } from '../your-data/task.js';
import type { Context, Request, Task, Update } from './task.js';

const TASKS = { disease, motorcycle, kinetics, surface, interactions, 'your-data': yourData, benchmark };

const send = (update: Update): void => self.postMessage(update);

const PROGRESS_EVERY_MS = 80;

async function run({ demo, input, backend }: Exclude<Request, 'stop'>, signal: AbortSignal): Promise<void> {
  // tfjs's own backend does no work here, and would otherwise look for WebGL.
  await tf.setBackend('cpu');
  const hasWebGpu = Boolean(await (navigator as Partial<Navigator>).gpu?.requestAdapter());
  const models: Model[] = [];
  let lastProgress = 0;
  const context: Context<object> = {
    hasWebGpu,
    async open(spec) {
      send({ stage: 'Compiling' });
      const model = await createModel(spec as ModelSpec, { backend: hasWebGpu ? backend : 'float64' });
      models.push(model);
      send({
        backend: `Running on ${model.backend}: ${model.device}.${hasWebGpu ? '' : ' This browser has no WebGPU, so float64 is used.'}`,
      });
      return model;
    },
    show: (change) => send({ change }),
    announce: (logMarginal) => send({ logMarginal }),
    stage(stage) {
      signal.throwIfAborted();
      send({ stage });
      return {
        signal,
        onProgress({ completed, total }) {
          if (Date.now() - lastProgress < PROGRESS_EVERY_MS) return;
          lastProgress = Date.now();
          send({ stage, share: completed / total });
        },
      };
    },
  };
  try {
    await (TASKS[demo as keyof typeof TASKS] as Task<unknown, object>)(input, context);
    send({ ending: signal.aborted ? 'stopped' : 'done' });
  } catch (error) {
    send(
      signal.aborted
        ? { ending: 'stopped' }
        : { ending: 'failed', message: error instanceof Error ? error.message : String(error) },
    );
  } finally {
    for (const model of models) model.dispose();
  }
}

let controller = new AbortController();
self.onmessage = ({ data }: MessageEvent<Request>) => {
  if (data === 'stop') controller.abort();
  else void run(data, (controller = new AbortController()).signal);
};
