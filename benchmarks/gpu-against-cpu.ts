/** One cold value and gradient of a Gaussian process classifier, on both backends. It runs in a browser too. */
import { covariances, createModel, likelihoods, type BackendName, type Marginal } from '../src/index.js';
import { randomStream } from '../src/support/random.js';
import { medianTime, timed } from './timing.js';

export interface Measurement {
  readonly device: string;
  readonly compileMs: number;
  readonly msPerProposal: number;
  readonly results: readonly Marginal[];
}

function classifier(n: number) {
  const random = randomStream(n);
  const x = Array.from({ length: n }, () => [6 * random() - 3, 6 * random() - 3]);
  return { x, y: x.map(([u, v]) => Number(random() < 1 / (1 + Math.exp(-2 * Math.sin(u) * Math.cos(v))))) };
}

export async function measure(backend: BackendName, n: number, batch: number): Promise<Measurement> {
  const [model, compileMs] = await timed(() =>
    createModel(
      {
        data: classifier(n),
        hyper: { alpha: { lower: 0 }, rho: { lower: 0 } },
        covariance: (h, a, b) => covariances.squaredExponential(a.x, b.x, h.alpha, h.rho),
        logLikelihood: (theta, _, d) => likelihoods.bernoulliLogit(d.y, theta),
      },
      { backend },
    ),
  );
  try {
    const proposals = Array.from({ length: batch }, (_, i) => ({
      alpha: 1.5 + i / batch,
      rho: 0.8 + i / batch,
    }));
    let results: Marginal[] = [];
    const ms = await medianTime(async () => (results = await model.marginal(proposals)));
    return { device: model.device, compileMs, msPerProposal: ms / batch, results };
  } finally {
    model.dispose();
  }
}

/** The worst over the batch: absolute for the log marginal, and relative to 1 + size for the gradient. */
export function errorsOf(
  { results }: Measurement,
  { results: exact }: Measurement,
): { value: number; gradient: number } {
  const relative = (got: number, wanted: number): number => Math.abs(got - wanted) / (1 + Math.abs(wanted));
  const gradientErrors = results.flatMap(({ gradient }, i) =>
    Object.keys(gradient).map((name) => relative(gradient[name], exact[i].gradient[name])),
  );
  return {
    value: Math.max(...results.map(({ logMarginal }, i) => Math.abs(logMarginal - exact[i].logMarginal))),
    gradient: Math.max(...gradientErrors),
  };
}
