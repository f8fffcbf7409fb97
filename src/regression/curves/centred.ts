/**
 * Curves less their means over the data, with the intervals of those contrasts. A curve's level is all but aliased with
 * the intercept, so the intervals of its own values may all cover 0, however clear its shape is.
 */
import type { Tensor } from '@tensorflow/tfjs';
import { Fit } from '../../fit/fit.js';
import type { Optimum } from '../../fit/optimum.js';
import { inFloat64, type ModelParts } from '../../model/compiled/parts.js';
import { range } from '../../support/arrays.js';
import { normalQuantile } from '../../support/normal.js';
import { fill, fromValues, slice } from '../../trace/primitives.js';
import { concat } from '../../trace/structural.js';
import { normalApproximation, posteriorDraws, type RowParameters } from '../prediction/parameters.js';
import { linearised, ofDraws, type Estimate } from '../prediction/scales.js';
import { productWith } from '../products.js';
import type { Named } from '../terms/term.js';
import type { Curve } from './curve.js';
import { rowsAlong } from './rows.js';

const LEVEL = 0.95;

/** A curve at some points. Its functions must be called within a trace. */
export interface Contrast {
  readonly count: number;
  readonly weights?: (h: Named) => Tensor;
  mean(theta: Named, h: Named, weights?: Tensor): Tensor;
  /** What θ leaves. The fitted rows, which give the mean, have none. */
  variance(h: Named, weights?: Tensor): Tensor;
}

/** It throws if the model cannot be worked out at these points. */
export function contrastOf(curve: Curve, points: readonly (readonly number[])[]): Contrast {
  const { term, source, multiplier } = curve;
  const { predictor } = source;
  const { frame, count, shares } = rowsAlong(curve, points);
  const effect = term.at(frame);
  const { design, names, terms } = predictor.fixed;
  const isOwn = terms.map((label) => label === term.text || curve.fixed.includes(label));
  const all = isOwn.includes(true) ? design.columnsAt(frame) : undefined;
  const zeros = new Float64Array(frame.rows);
  const linear =
    all && productWith(names.map((name, j) => (isOwn[j] ? all[design.names.indexOf(name)] : zeros)));
  const multiples = multiplier?.(frame);
  const asked = (values: Tensor): Tensor => slice(values, 0, 0, count);
  return {
    count,
    weights: effect.weights,
    mean(theta, h, weights) {
      const latent = effect.mean(theta[term.key], h, weights);
      const values = linear ? latent.add(linear(predictor.coefficients(theta, h))) : latent;
      if (multiples) return values.div(fromValues(multiples));
      return asked(values).sub(slice(values, 0, count, shares.length).mul(fromValues(shares)).sum());
    },
    variance: (h, weights) => (effect.variance ? asked(effect.variance(h, weights)) : fill(0, [count])),
  };
}

function inOneColumn(contrasts: readonly Contrast[]): RowParameters {
  const weighted = contrasts.filter(({ weights }) => weights);
  return {
    count: contrasts.reduce((total, { count }) => total + count, 0),
    weights: (h) => weighted.map(({ weights }) => weights?.(h) as Tensor),
    parameters(theta, h, weights) {
      const own = contrasts.map((contrast) => weights[weighted.indexOf(contrast)]);
      const means = contrasts.map((contrast, i) => contrast.mean(theta as Named, h, own[i]));
      const variances = contrasts.map((contrast, i) => contrast.variance(h, own[i]));
      return [{ mean: concat(means, 0), variance: concat(variances, 0) }];
    },
  };
}

/** For each contrast, at each of its points. The 95% intervals allow for the hyperparameters' uncertainty, as predictions do. */
export async function estimatesOf(
  parts: ModelParts,
  subject: Optimum | Fit,
  contrasts: readonly Contrast[],
  hyperDraws: number,
): Promise<Estimate[][]> {
  const rows = inOneColumn(contrasts);
  let estimates: Estimate[];
  if (subject instanceof Fit) {
    const drawsAt = await posteriorDraws(parts, rows, subject, { hyperDraws });
    estimates = range(rows.count).map((row) =>
      ofDraws(
        Float64Array.from(drawsAt(row), ([f]) => f),
        LEVEL,
      ),
    );
  } else {
    const gaussianAt = await inFloat64(parts, (twin) => normalApproximation(twin, rows, subject, {}));
    const z = normalQuantile((1 + LEVEL) / 2);
    estimates = range(rows.count).map((row) => linearised(gaussianAt(row), z));
  }
  return contrasts.map(({ count }) => estimates.splice(0, count));
}
