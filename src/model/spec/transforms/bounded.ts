/** Each element between its bounds. If they are ordered, the element before and the next fixed one are bounds too. */
import { between, linkFor, unbounded, type Transform } from './transform.js';

export function boundedTransform(
  { lower, upper }: { lower: Float64Array; upper: Float64Array },
  isFree: readonly boolean[],
  isOrdered: boolean,
): Transform {
  const free = [...isFree.keys()].filter((i) => isFree[i]);
  const follows = (i: number): boolean => isOrdered && i > 0;
  const nextFixed = isFree.map((_, i) => (isOrdered ? isFree.indexOf(false, i) : -1));
  const boundsOf = (i: number, x: Float64Array): [number, number] => [
    follows(i) ? x[i - 1] : lower[i],
    nextFixed[i] >= 0 ? x[nextFixed[i]] : upper[i],
  ];
  const zeros = new Float64Array(isFree.length);
  return {
    coordinates: free.map((element) => ({ element, link: linkFor(...boundsOf(element, zeros)) })),
    varying: free,
    constrain: (u, x) =>
      free.reduce((logJacobian, i, k) => {
        const mapped = between(...boundsOf(i, x), u[k]);
        x[i] = mapped.x;
        return logJacobian + Math.log(Math.abs(mapped.slope));
      }, 0),
    pullback(u, x, dx, jacobian) {
      const total = dx.slice();
      const du = new Float64Array(u.length);
      for (let k = free.length - 1; k >= 0; k--) {
        const i = free[k];
        const [low, high] = boundsOf(i, x);
        const { slope, bend } = between(low, high, u[k]);
        du[k] = total[i] * slope + jacobian * bend;
        if (!follows(i)) continue;
        total[i - 1] += high < Infinity ? (total[i] * (high - x[i]) - jacobian) / (high - low) : total[i];
      }
      return du;
    },
    unconstrain: (x) => Float64Array.from(free, (i) => unbounded(...boundsOf(i, x), x[i])),
  };
}
