import sleep from '../../reference/sleepstudy.json' with { type: 'json' };
import { bootstrap, optimize, regression, type BootstrapOptions, type Model } from '../../src/index.js';

const { y: reaction, day, group: subject } = sleep.data;

export const slopes = regression({
  formula: 'reaction ~ day + (day | subject)',
  data: { reaction, day, subject },
});

export const START = {
  beta: [250, 10],
  sd_subject: [25, 6],
  cor_subject: [
    [1, 0],
    [0, 1],
  ],
  sigma: 25,
};

// Every refit runs through one compiled model, and `onDraw` hears of each as it ends.
export async function fitAndRefit(model: Model, options: BootstrapOptions) {
  const best = await optimize(model, { signal: options.signal });
  return bootstrap(model, best, options);
}
