/** Some of the fitted rows, at which a likelihood is worked out before there is a model. */
import type { Tensor } from '@tensorflow/tfjs';
import { trace } from '../../autodiff/tape.js';
import { inputNode } from '../../graph/build.js';
import { interpreterOf } from '../../graph/evaluate.js';
import type { Named, OfRows } from '../../library/observation-models/record.js';
import type { Hyperparameters } from '../../model/spec/hyperparameters.js';
import { thinned } from '../../support/statistics.js';
import { fromValues } from '../../trace/primitives.js';
import { nodeOf, Traced } from '../../trace/traced.js';

/** The spec's data, with a number for each row. */
export type Rows = { readonly y: Float64Array } & Readonly<Record<string, Float64Array | undefined>>;

/** From a predictor for each row and the flat hyperparameters, to a number for each row. */
export type OverRows = (eta: Float64Array, h: Float64Array) => Float64Array;

export const at = (values: Float64Array, places: readonly number[]): Float64Array =>
  Float64Array.from(places, (row) => values[row]);

export const rowsAt = (rows: Rows, places: readonly number[]): Rows =>
  Object.fromEntries(
    Object.entries(rows).map(([key, values]) => [key, values && at(values, places)]),
  ) as Rows;

const MOST_ROWS = 150;

/** Evenly through the order of the outcomes, with both extremes. */
export function sampleOf(y: Float64Array, places: readonly number[]): number[] {
  const sorted = places.toSorted((a, b) => y[a] - y[b]);
  return [...new Set([sorted[0], ...thinned(sorted, MOST_ROWS), sorted[sorted.length - 1]])];
}

/** What depends on the data alone is worked out once. A scalar result stays one. */
export function overRows(define: OfRows<Tensor>, hyper: Hyperparameters, rows: Rows): OverRows {
  return trace(() => {
    const inputs = [inputNode([rows.y.length]), inputNode([hyper.size])];
    const [eta, flat] = inputs.map((node) => new Traced(node));
    const entries = Object.entries(rows).flatMap(([key, values]) =>
      values ? [[key, fromValues(values)] as const] : [],
    );
    const d: Named = Object.fromEntries(entries);
    const result = define(d.y, eta, hyper.tensors(flat), d);
    const run = interpreterOf([nodeOf(result)], inputs);
    return (etas, h) => run([etas, h])[0];
  });
}
