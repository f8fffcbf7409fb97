/** The slow twin of src/laplace/schedule: the method's functions in an ordinary loop. docs/method.md shows it. */
import { traceTerm } from '../../src/laplace/method/adjoint.js';
import { denseAlgebra } from '../../src/laplace/method/dense.js';
import { iterateAt, tryStep } from '../../src/laplace/method/line-search.js';
import { clippedStep, logMarginal, newtonStep } from '../../src/laplace/method/newton.js';
import { fill } from '../../src/trace/primitives.js';
import { now } from './compiled.js';

const valueOf = (scalar) => scalar.dataSync()[0];

export function slowLaplace(problem, solver, hyper, thresholds) {
  const algebra = denseAlgebra(problem);
  const { K } = now({ K: problem.covariance(hyper) });
  const zero = fill(0, [problem.groups, problem.groupSize, 1]);
  let point = now(iterateAt(algebra, { hyper, theta: zero, a: zero }, thresholds));

  // Algorithm 3: Newton steps, each shortened until it climbs.
  let state;
  for (let iteration = 0; ; iteration++) {
    if (iteration === 100) throw new Error('Newton did not converge.');
    state = { hyper, K, ...point, ...solver.prepare?.({ K, ...point }) };
    state = now({ ...state, ...newtonStep(solver, state, thresholds) });
    if (!valueOf(state.climbs)) state = now({ ...state, ...clippedStep(algebra, state) });
    else if (valueOf(state.decrement) < 1e-18) break;

    let length = fill(1, []);
    do {
      point = now(tryStep(algebra, state, length, thresholds));
      length = point.shorter;
    } while (!valueOf(point.improves));
  }

  // Algorithm 4: R and A, the trace term, one more solve, and one sweep back through K.
  state = { ...state, ...solver.posterior(state) };
  state = { ...state, ...traceTerm(algebra, state) };
  state = { ...state, ...algebra.adjoint(solver, state) };
  return now({ logMarginal: logMarginal(state), ...algebra.pullback(state) });
}
