/** Fitted values, and quantile residuals by simulation. */
import { valuesOverDraws } from '../../fit/derive.js';
import { inUserOrder } from '../../fit/delta-method.js';
import { Fit } from '../../fit/fit.js';
import type { Optimum } from '../../fit/optimum.js';
import { solveOptimum } from '../../fit/subject.js';
import type { ModelParts } from '../../model/compiled/parts.js';
import { CompiledModel } from '../../model/model.js';
import { summariseLatent } from '../../model/prediction/summarise-latent.js';
import type { HyperSpec, Model } from '../../model/spec/types.js';
import * as check from '../../support/checks.js';
import { pause, type Watching } from '../../support/progress.js';
import { randomStream } from '../../support/random.js';
import { mean } from '../../support/statistics.js';
import { meansOf, withDerived } from './beliefs.js';
import { amongAll } from './predict.js';
import { targetRows, type TargetRows } from './target-rows.js';

export interface ResidualOptions extends Watching {
  /** Simulations for each row. 500 by default. */
  readonly draws?: number;
  /** The fit's by default, or 1 for an optimum. */
  readonly seed?: number;
}

/** A number for each row of the data, which is NaN if the row was dropped. */
export interface Residuals {
  /** The outcome and its fitted mean. For a binomial outcome, both are proportions. */
  readonly observed: number[];
  readonly fitted: number[];
  /** Where each outcome falls among its simulations. If the model is right, they are independent and uniform on (0, 1). */
  readonly quantile: number[];
}

/** A fit's fitted values are means over this many of its draws. */
const FITTED_DRAWS = 400;

/** u at the points that the fitted values average over, and at one draw from the posterior. */
async function parametersOf(
  parts: ModelParts,
  rows: TargetRows,
  subject: Optimum | Fit,
  seed: number,
  { signal }: Watching,
) {
  return withDerived(parts, meansOf(rows), signal, async (derived) => {
    if (Fit.contentsOf(subject)) {
      const draws = await valuesOverDraws(parts, derived, subject as Fit, {
        hyperDraws: FITTED_DRAWS,
        seed,
        signal,
      });
      return { points: draws.map(({ values }) => values), draw: draws[draws.length - 1].values };
    }
    const mode = await solveOptimum(parts, subject as Optimum, signal);
    const { draws = [] } = await summariseLatent(parts, [mode], { draws: 1, seed, signal });
    const [atMode, draw] = await derived.valuesAt([inUserOrder(parts, mode), [draws[0], mode.hyper]]);
    return { points: [atMode], draw };
  });
}

/**
 * Observations are simulated given one draw of θ from its posterior (Waagepetersen 2006). The mode would fit them too
 * well, and draws from the prior would leave a group's residuals correlated.
 */
export async function residuals<H extends HyperSpec>(
  model: Model<H>,
  subject: Optimum<H> | Fit,
  options: ResidualOptions = {},
): Promise<Residuals> {
  const parts = CompiledModel.partsOf(model);
  check.checkOptions('options', options, { draws: check.wholeFrom(20), seed: check.seed, ...check.WATCHING });
  parts.approximation.assertUsable(options.signal);
  const rows = await targetRows(parts, 'residuals', { isLink: false });
  const {
    draws: count = 500,
    seed = Fit.contentsOf(subject) ? (subject as Fit).seed : 1,
    signal,
    onProgress,
  } = options;
  const { points, draw } = await parametersOf(parts, rows, subject as Optimum | Fit, seed, options);
  const [{ outcome }, sizes, random] = [rows, rows.sizes(), randomStream(seed, 1)];
  const [ys, sides] = ['y', 'censored'].map((name) => parts.data.get(name)?.values ?? Float64Array.of(0));
  const [observed, fitted, quantile]: number[][] = [[], [], []];
  for (let row = 0; row < rows.count; row++) {
    const paused = pause();
    if (paused) await paused.then(() => onProgress?.({ completed: row, total: rows.count }));
    signal?.throwIfAborted();
    const at = (values: Float64Array): number => values[row % values.length];
    const [y, size, side, u] = [
      outcome.categories?.values[ys[row]] ?? ys[row],
      at(sizes),
      at(sides),
      Float64Array.from(draw, at),
    ];
    let [below, equal] = [0, 0];
    for (let i = 0; i < count; i++) {
      const simulated = outcome.draw(random, u, size);
      below += Number(simulated < y);
      equal += Number(simulated === y);
    }
    // Ties are broken at random, and a censored outcome may be anywhere on its side.
    const [first, last] = [side < 0 ? 0 : below, side > 0 ? count + 1 : below + equal + 1];
    quantile.push((first + random() * (last - first)) / (count + 1));
    observed.push(y / size);
    fitted.push(mean(points.map((point) => outcome.moments(Float64Array.from(point, at), 1)[0])));
  }
  return {
    observed: amongAll(rows, observed, NaN),
    fitted: amongAll(rows, fitted, NaN),
    quantile: amongAll(rows, quantile, NaN),
  };
}
