/** The models of the reference designs. They are written out here, and not read from the designs' own equations. */
import * as tf from '@tensorflow/tfjs';

const twoCompartments = ({ cl, v, q, vp }, central, peripheral) => {
  const flow = central.div(v).sub(peripheral.div(vp)).mul(q);
  return [central.mul(cl).div(v).add(flow).neg(), flow];
};

const oral = (ka, depot, [central, ...others]) => [
  depot.mul(ka).neg(),
  central.add(depot.mul(ka)),
  ...others,
];

const clearance = ({ cl }, covariates, hasWeight) =>
  hasWeight ? covariates.wt.div(70).pow(0.75).mul(cl) : cl;

const NONLINEAR = {
  'michaelis-menten-ss': ({ ka, v, vmax, km }) => ({
    initial: [0, 0],
    derivative: (_, [depot, central]) =>
      oral(ka, depot, [central.div(v).mul(vmax).div(central.div(v).add(km)).neg()]),
  }),
  'turnover-reset': ({ ka, cl, v, kout, r0, imax, ic50 }) => ({
    initial: [0, 0, r0],
    derivative(_, [depot, central, effect]) {
      const level = central.div(v);
      const made = tf.sub(1, level.mul(imax).div(level.add(ic50))).mul(r0);
      return [...oral(ka, depot, [level.mul(cl).neg()]), made.sub(effect).mul(kout)];
    },
  }),
  'target-mediated-stiff': ({ v, kel, kon, koff, kint, ksyn, kdeg }) => ({
    initial: [0, tf.div(ksyn, kdeg), 0],
    derivative(_, [drug, target, complex]) {
      const bound = drug.mul(target).mul(kon).div(v).sub(complex.mul(koff));
      return [
        drug.mul(kel).add(bound).neg(),
        tf.sub(ksyn, target.mul(kdeg)).sub(bound),
        bound.sub(complex.mul(kint)),
      ];
    },
  }),
};

export const isLinearDesign = ({ name }) => !(name in NONLINEAR);

function timingOf({ compartments }, p) {
  const each = (prefix, usual) =>
    compartments.map((name) => p[prefix + name[0].toUpperCase() + name.slice(1)] ?? usual);
  return {
    lag: each('lag', 0),
    bioavailability: each('f', 1),
    rate: each('rate', 1),
    duration: each('dur', 1),
  };
}

/** For `solve`. The parameters may be numbers or tensors. */
export function equationsOf(design, p = design.parameters) {
  if (!isLinearDesign(design)) return NONLINEAR[design.name](p);
  return {
    ...timingOf(design, p),
    initial: design.compartments.map(() => 0),
    derivative(_, amounts, covariates) {
      const [central, peripheral] = amounts.slice(p.ka ? 1 : 0);
      const cl = clearance(p, covariates, 'wt' in design.records[0]);
      const slopes = p.q ? twoCompartments(p, central, peripheral) : [central.mul(cl).div(p.v).neg()];
      return p.ka ? oral(p.ka, amounts[0], slopes) : slopes;
    },
  };
}

/** For `linear`. */
export function linearOf(design, p = design.parameters) {
  const { ka, v, q, vp } = p;
  return {
    ...timingOf(design, p),
    ka,
    v,
    q,
    vp,
    cl: (covariates) => clearance(p, covariates, 'wt' in design.records[0]),
  };
}
