import { sample, type Fit, type Model, type SampleOptions } from '../../src/index.js';
import type { Sampled } from './results.js';
import type { Context } from './task.js';

const CHAINS = 4;
const SHOW_EVERY_MS = 250;

/** NUTS, with the draws shown as they grow. */
export async function sampleLive(
  model: Model,
  { show, stage }: Context<Sampled>,
  options: SampleOptions = {},
): Promise<Fit> {
  const draws: Sampled['draws'] = {};
  let lastShown = 0;
  const fit = await sample(model, {
    ...{
      chains: CHAINS,
      warmup: 200,
      draws: 700,
      targetAcceptance: 0.85,
      seed: 1,
      ...options,
      ...stage('Warming up and sampling'),
    },
    onDraw({ chain, values }) {
      for (const [name, value] of Object.entries(values))
        (draws[name] ??= Array.from({ length: CHAINS }, () => []))[chain].push(value);
      if (Date.now() - lastShown < SHOW_EVERY_MS) return;
      lastShown = Date.now();
      show({ draws });
    },
  });
  show({ draws: fit.draws, summary: fit.summary(), warnings: fit.warnings });
  return fit;
}
