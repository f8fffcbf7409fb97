/** Weights that sum to 1, by stick breaking: each takes a share of what is left, and at u = 0 all are equal. */
import { sigmoid } from '../../../../kernels/scalar/special.js';
import { sum } from '../../../support/statistics.js';
import type { Transform } from './transform.js';

export function simplexTransform(isFree: readonly boolean[]): Transform {
  const free = [...isFree.keys()].filter((i) => isFree[i]);
  const last = free.length - 1;
  const logitOf = (u: Float64Array, k: number): number => u[k] - Math.log(last - k);
  return {
    coordinates: free
      .slice(0, -1)
      .map((element, k) => ({ element, link: 'logit', displaced: free.slice(k + 1) })),
    varying: last > 0 ? free : [],
    constrain(u, x) {
      let stick = 1 - sum(x.filter((_, i) => !isFree[i]));
      let logJacobian = 0;
      for (let k = 0; k < last; k++) {
        const rest = sigmoid(-logitOf(u, k));
        x[free[k]] = stick * sigmoid(logitOf(u, k));
        logJacobian += Math.log(x[free[k]] * rest);
        stick *= rest;
      }
      if (last >= 0) x[free[last]] = stick;
      return logJacobian;
    },
    pullback(u, x, dx, jacobian) {
      // The Jacobian is the product of the weights, up to a constant.
      const byLog = (k: number): number => dx[free[k]] * x[free[k]] + jacobian;
      const du = new Float64Array(u.length);
      for (let k = last - 1, later = byLog(last); k >= 0; later += byLog(k--))
        du[k] = byLog(k) * sigmoid(-logitOf(u, k)) - later * sigmoid(logitOf(u, k));
      return du;
    },
    unconstrain: (x) =>
      Float64Array.from(free.slice(0, -1), (i, k) =>
        Math.log((x[i] * (last - k)) / sum(free.slice(k + 1).map((j) => x[j]))),
      ),
  };
}
