/** Runs each page's task off the main thread. */
import * as tf from '@tensorflow/tfjs';
import { createModel, type Model, type ModelSpec } from '../../src/index.js';
import { wordedError } from '../../src/support/notes/note.js';
import { benchmark } from '../benchmark/task.js';
import { bootstrap } from '../bootstrap/task.js';
import { disease } from '../disease/task.js';
import { interactions } from '../interactions/task.js';
import { kinetics } from '../kinetics/task.js';
import { kriging } from '../kriging/task.js';
import { motorcycle } from '../motorcycle/task.js';
import { surface } from '../surface/task.js';
import { workbench } from '../workbench/task.js';
import type { Context, Job, Request, Task, Update } from './task.js';
import { PAGE } from './vocabulary.js';

const TASKS = {
  disease,
  kriging,
  motorcycle,
  kinetics,
  surface,
  interactions,
  bootstrap,
  benchmark,
  workbench,
};

const send = (update: Update): void => self.postMessage(update);

const PROGRESS_EVERY_MS = 80;

async function run({ demo, input, backend }: Job, signal: AbortSignal): Promise<void> {
  // tfjs's own backend does no work here, and would otherwise look for WebGL.
  await tf.setBackend('cpu');
  const hasWebGpu = Boolean(await (navigator as Partial<Navigator>).gpu?.requestAdapter());
  const models: Model[] = [];
  let lastProgress = 0;
  function sayWhere(): void {
    const model = models.at(-1);
    if (!model) return;
    const why = hasWebGpu
      ? model.description.notes.filter(({ code }) => code.startsWith('gpu-')).map(({ text }) => text)
      : ['This browser has no WebGPU, so float64 is used.'];
    send({ backend: [`Running on ${model.backend}: ${model.device}.`, ...why].join(' ') });
  }
  const context: Context<object> = {
    hasWebGpu,
    async open(spec, options) {
      send({ stage: 'Compiling' });
      const model = await createModel(spec as ModelSpec, {
        ...options,
        backend: hasWebGpu ? backend : 'float64',
      });
      models.push(model);
      sayWhere();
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
    // The model may have left a GPU that failed.
    sayWhere();
    send({ ending: signal.aborted ? 'stopped' : 'done' });
  } catch (error) {
    send(signal.aborted ? { ending: 'stopped' } : { ending: 'failed', message: wordedError(error, PAGE) });
  } finally {
    for (const model of models) model.dispose();
  }
}

let controller = new AbortController();
self.onmessage = ({ data }: MessageEvent<Request>) => {
  if (data === 'stop') controller.abort();
  else void run(data, (controller = new AbortController()).signal);
};
