/** Population models on dosing records, with the starting values that nlmixr2 is given too. */
import type { Tensor } from '@tensorflow/tfjs';
import * as tf from '@tensorflow/tfjs';
import { dosing, fields, likelihoods, type Dosing, type FieldModelSpec } from '../src/index.js';

type Values = Readonly<Record<string, Tensor>>;

interface Population {
  /** The typical values on the log scale, the variances of those that vary by subject, and the errors' sds. */
  readonly typical: Readonly<Record<string, number>>;
  readonly variances: Readonly<Record<string, number>>;
  readonly errors: Readonly<Record<string, number>>;
  logLikelihood(records: Dosing, p: Values, h: Values): Tensor;
}

const levelOf = ({ subject }: Dosing, amount: Tensor, v: Tensor): Tensor => amount.div(v.gather(subject));

const combined = (level: Tensor, h: Values): Tensor => level.mul(h.prop).square().add(h.add.square()).sqrt();

const proportional = (records: Dosing, level: Tensor, h: Values): Tensor =>
  likelihoods.normal(records.observed, level, level.mul(h.prop));

const WARFARIN: Population = {
  typical: { lag: -0.2, ka: 0.1, cl: -2, v: 2 },
  variances: { ka: 0.5, cl: 0.1, v: 0.05 },
  errors: { add: 0.3, prop: 0.1 },
  logLikelihood(records, { lag, ka, cl, v }, h) {
    const level = levelOf(records, records.linear({ lag, ka, cl, v })[1], v);
    return likelihoods.normal(records.observed, level, combined(level, h));
  },
};

/** The level of free drug, when its binding to the target is at a quasi-steady state. */
function freeLevel(total: Tensor, target: Tensor, kss: Tensor): Tensor {
  const excess = total.sub(target).sub(kss);
  return excess.add(excess.square().add(kss.mul(total).mul(4)).sqrt()).mul(0.5);
}

/** Stiff, as the target turns over in minutes and the drug in weeks. DV is the log of the free level. */
const TARGET_MEDIATED: Population = {
  typical: { cl: -6.9, v: 0.37, q: -5.5, vp: 3.8, kss: 2.5, kint: -1.2, ksyn: 0, kdeg: 1.95 },
  variances: { cl: 0.5, v: 0.5, kss: 0.5 },
  errors: { add: 1 },
  logLikelihood(records, { cl, v, q, vp, kss, kint, ksyn, kdeg }, h) {
    const [central, , target] = records.solve({
      initial: [0, 0, ksyn.div(kdeg)],
      derivative(_, [amount, peripheral, targets]) {
        const free = freeLevel(amount.div(v), targets, kss);
        const bound = targets.mul(free).div(kss.add(free));
        const flow = q.mul(free.sub(peripheral.div(vp)));
        const taken = kint.mul(bound);
        return [
          cl.mul(free).add(flow).add(taken.mul(v)).neg(),
          flow,
          ksyn.sub(kdeg.mul(targets.sub(bound))).sub(taken),
        ];
      },
    });
    const level = freeLevel(levelOf(records, central, v), target, kss.gather(records.subject));
    return likelihoods.normal(records.observed, level.log(), h.add);
  },
};

export const POPULATIONS: Readonly<Record<string, Population>> = {
  theophylline: {
    typical: { ka: 0.45, cl: 1, v: 3.45 },
    variances: { ka: 0.6, cl: 0.3, v: 0.1 },
    errors: { add: 0.7 },
    logLikelihood: (records, { ka, cl, v }, h) =>
      likelihoods.normal(records.observed, levelOf(records, records.linear({ ka, cl, v })[1], v), h.add),
  },
  warfarin: WARFARIN,
  nimotuzumab: TARGET_MEDIATED,
  'warfarin-random-lag': { ...WARFARIN, variances: { lag: 0.2, ...WARFARIN.variances } },
  infusion: {
    typical: { cl: 1.6, v: 4.5, q: 1.6, vp: 3.9 },
    variances: { cl: 0.15, v: 0.15, q: 0.15, vp: 0.15 },
    errors: { prop: 0.3 },
    logLikelihood: (records, { cl, v, q, vp }, h) =>
      proportional(records, levelOf(records, records.linear({ cl, v, q, vp })[0], v), h),
  },
  'michaelis-menten': {
    typical: { vm: 7, km: 6, v: 4 },
    variances: { vm: 0.15, km: 0.15, v: 0.15 },
    errors: { prop: 0.3 },
    logLikelihood(records, { vm, km, v }, h) {
      const [central] = records.solve({
        initial: [0],
        derivative: (_, [amount]) => [vm.neg().mul(amount).div(km.mul(v).add(amount))],
      });
      return proportional(records, levelOf(records, central, v), h);
    },
  },
  'warfarin-effect': {
    typical: { ...WARFARIN.typical, r0: 4.57, kout: -2.9, c50: 0.1 },
    variances: { ...WARFARIN.variances, r0: 0.005, kout: 0.02, c50: 0.2 },
    errors: { ...WARFARIN.errors, addpd: 4 },
    logLikelihood(records, { lag, ka, cl, v, r0, kout, c50 }, h) {
      const half = c50.mul(v);
      const [, central, effect] = records.solve({
        initial: [0, 0, r0],
        lag,
        derivative: (_, [depot, amount, activity]) => [
          ka.mul(depot).neg(),
          ka.mul(depot).sub(cl.div(v).mul(amount)),
          kout.mul(r0.mul(half).div(half.add(amount)).sub(activity)),
        ],
      });
      const level = levelOf(records, central, v);
      const isLevel = records.columns.dvid.map((endpoint) => endpoint === 'cp');
      const sd = tf.where(isLevel, combined(level, h), h.addpd);
      return likelihoods.normal(records.observed, tf.where(isLevel, level, effect), sd);
    },
  },
};

/** A parameter p is exp(lp + its subject's effect), and that effect's sd is ep. */
export function populationSpec(population: Population, data: Parameters<typeof dosing>[0]): FieldModelSpec {
  const records = dosing(data);
  const each = <T>(
    values: Readonly<Record<string, number>>,
    entry: (name: string, value: number) => [string, T],
  ) => Object.fromEntries(Object.entries(values).map(([name, value]) => entry(name, value)));
  const { typical, variances, errors } = population;
  return {
    hyper: {
      ...each(typical, (name, init) => [`l${name}`, { init }]),
      ...each(variances, (name, variance) => [`e${name}`, { lower: 0, init: Math.sqrt(variance) }]),
      ...each(errors, (name, init) => [name, { lower: 0, init }]),
    },
    latent: (h) => each(variances, (name) => [name, fields.independent(records.subjects, h[`e${name}`])]),
    logLikelihood(theta, h) {
      const p = each(typical, (name) => [name, h[`l${name}`].add(name in variances ? theta[name] : 0).exp()]);
      return population.logLikelihood(records, p, h);
    },
  };
}
