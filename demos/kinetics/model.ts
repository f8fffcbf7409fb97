import type { Tensor } from '@tensorflow/tfjs';
import { constant, dosing, fields, likelihoods, type FieldModelSpec } from '../../src/index.js';

const positive = { lower: 0 };

// The table is in NONMEM's columns. `optimize(model)` fits the model of the study.
// A regimen's records make a second model. `carryOver(model, best, second)` gives it the estimates,
// and `simulate` then draws new patients from it.
export function oralDoses(table: Parameters<typeof dosing>[0]): FieldModelSpec {
  const records = dosing(table);
  const effects = (sd: Tensor) => fields.independent(records.subjects, sd);
  return {
    data: records.columns as Record<string, number[]>,
    hyper: {
      cl: positive,
      v: positive,
      gap: positive,
      sdCl: positive,
      sdV: positive,
      add: positive,
      prop: positive,
    },
    latent: (h) => ({ cl: effects(h.sdCl), v: effects(h.sdV) }),
    logLikelihood(eta, h) {
      const size = constant(records.baseline.wt as number[]).div(70);
      const cl = h.cl.mul(size.pow(0.75)).mul(eta.cl.exp());
      const v = h.v.mul(size).mul(eta.v.exp());
      // Absorption is the faster of the two rates. If they could swap, the fit would have a second maximum.
      const ka = h.cl.div(h.v).add(h.gap);
      const [, central] = records.linear({ ka, cl, v });
      const level = central.div(v.gather(records.subject));
      const sd = level.mul(h.prop).square().add(h.add.square()).sqrt();
      return likelihoods.normal(records.observed, level, sd, records.censored);
    },
  };
}

export const START = { cl: 2, v: 30, gap: 2, sdCl: 0.5, sdV: 0.5, add: 0.5, prop: 0.3 };
