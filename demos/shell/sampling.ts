import { integrate, sample, type Fit, type Model } from '../../src/index.js';
import type { Sampled } from './results.js';
import type { Context } from './task.js';

type Showing = Pick<Context<Sampled>, 'show' | 'stage'>;

const CHAINS = 4;
const SHOW_EVERY_MS = 250;

/** NUTS, with the draws shown as they grow. */
async function sampleLive(model: Model, { show, stage }: Showing): Promise<Fit> {
  const draws: Sampled['draws'] = {};
  let lastShown = 0;
  const fit = await sample(model, {
    chains: CHAINS,
    warmup: 200,
    draws: 700,
    targetAcceptance: 0.85,
    seed: 1,
    ...stage('Warming up and sampling'),
    onDraw({ chain, values }) {
      for (const [name, value] of Object.entries(values))
        (draws[name] ??= Array.from({ length: CHAINS }, () => []))[chain].push(value);
      if (Date.now() - lastShown < SHOW_EVERY_MS) return;
      lastShown = Date.now();
      show({ draws });
    },
  });
  show({ draws: fit.draws, summary: fit.summary(), notes: fit.notes });
  return fit;
}

/** By importance sampling, or by NUTS if that says that it has failed. */
export async function posteriorOf(model: Model, context: Showing): Promise<Fit> {
  const fit = await integrate(model, { seed: 1, ...context.stage('Integrating') });
  if (fit.status === 'failed') return sampleLive(model, context);
  context.show({ draws: fit.draws, summary: fit.summary(), notes: fit.notes });
  return fit;
}
