/**
 * One step of Rodas5P (Steinebach 2023), a Rosenbrock method of order 5 that is stable however stiff the system. Stage i solves
 *
 *     (I − γhJ) kᵢ = γ (h f(t + cᵢh, y + Σ Aᵢⱼkⱼ) + Σ Cᵢⱼkⱼ + dᵢh² ∂f/∂t).
 */
import type { Tensor } from '@tensorflow/tfjs';
import { gradients } from '../../autodiff/tape.js';
import { add, broadcast, div, mul, sub } from '../../trace/primitives.js';

export type Slopes = (time: Tensor, state: readonly Tensor[]) => Tensor[];

const GAMMA = 0.21193756319429014;

const SIXTH = [
  -7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256, 0.030198172008377946,
];

const STAGES = [
  { c: 0, d: GAMMA, A: [], C: [] },
  { c: 0.6358126895828704, d: -0.42387512638858027, A: [3], C: [-14.155112264123755] },
  {
    c: 0.4095798393397535,
    d: -0.3384627126235924,
    A: [2.849394379747939, 0.45842242204463923],
    C: [-17.97296035885952, -2.859693295451294],
  },
  {
    c: 0.9769306725060716,
    d: 1.8046452872882734,
    A: [-6.954028509809101, 2.489845061869568, -10.358996098473584],
    C: [147.12150275711716, -1.41221402718213, 71.68940251302358],
  },
  {
    c: 0.4288403609558664,
    d: 2.325825639765069,
    A: [2.8029986275628964, 0.5072464736228206, -0.3988312541770524, -0.04721187230404641],
    C: [165.43517024871676, -0.4592823456491126, 42.90938336958603, -5.961986721573306],
  },
  {
    c: 1,
    d: 0,
    A: SIXTH,
    C: [24.854864614690072, -3.0009227002832186, 47.4931110020768, 5.5814197821558125, -0.6610691825249471],
  },
  {
    c: 1,
    d: 0,
    A: [...SIXTH, 1],
    C: [
      30.91273214028599, -3.1208243349937974, 77.79954646070892, 34.28646028294783, -19.097331116725623,
      -28.087943162872662,
    ],
  },
  {
    c: 1,
    d: 0,
    A: [...SIXTH, 1, 1],
    C: [
      37.80277123390563, -3.2571969029072276, 112.26918849496327, 66.9347231244047, -40.06618937091002,
      -54.66780262877968, -9.48861652309627,
    ],
  },
];

/** A row for each slope: its derivative by the time, and then by each part of the state. */
export const jacobianOf = (slopes: Slopes, time: Tensor, state: readonly Tensor[]): Tensor[][] =>
  state.map((_, i) => gradients((t, ...y) => broadcast(slopes(t, y)[i], time.shape), [time, ...state]));

/**
 * Gaussian elimination, written out so that the matrix's zeros drop out of the graph. It needs no pivoting: a small pivot
 * spoils the step, and a shorter step is nearer the identity.
 */
function solverFor(matrix: Tensor[][]): (b: Tensor[]) => Tensor[] {
  const n = matrix.length;
  const reciprocals: Tensor[] = [];
  for (let p = 0; p < n; p++) {
    reciprocals.push(div(1, matrix[p][p]));
    for (let i = p + 1; i < n; i++) {
      matrix[i][p] = mul(matrix[i][p], reciprocals[p]);
      for (let j = p + 1; j < n; j++) matrix[i][j] = sub(matrix[i][j], mul(matrix[i][p], matrix[p][j]));
    }
  }
  return (b) => {
    for (let i = 0; i < n; i++) for (let j = 0; j < i; j++) b[i] = sub(b[i], mul(matrix[i][j], b[j]));
    for (let i = n - 1; i >= 0; i--) {
      for (let j = i + 1; j < n; j++) b[i] = sub(b[i], mul(matrix[i][j], b[j]));
      b[i] = mul(b[i], reciprocals[i]);
    }
    return b;
  };
}

/** The state after h, and the error of a method of one order less. */
export function rosenbrockStep(slopes: Slopes, time: Tensor, state: readonly Tensor[], h: Tensor) {
  const jacobian = jacobianOf(slopes, time, state);
  const solve = solverFor(
    jacobian.map(([, ...row], i) => row.map((entry, j) => sub(Number(i === j) / GAMMA, mul(h, entry)))),
  );
  const drift = jacobian.map(([byTime]) => mul(mul(h, h), byTime));
  const k: Tensor[][] = [];
  const plus = (start: readonly Tensor[], weights: readonly number[]): Tensor[] =>
    start.map((first, i) =>
      weights.reduce((total: Tensor, weight, j) => add(total, mul(weight, k[j][i])), first),
    );
  let y = state;
  for (const { c, d, A, C } of STAGES) {
    y = plus(state, A);
    const change = slopes(add(time, mul(c, h)), y).map((slope, i) => add(mul(h, slope), mul(d, drift[i])));
    k.push(solve(plus(change, C)));
  }
  const error = k[k.length - 1];
  return { next: y.map((part, i) => add(part, error[i])), error };
}
