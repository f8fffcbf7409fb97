/**
 * The gradient, as in ../method/adjoint.ts. With s = −tr(MAMᵀW)/2 at fixed MAMᵀ, s₂ = ∂s/∂η and u = AMᵀs₂,
 *
 *     ∇ₕ = ∂(ℓ + s + g·Mu)/∂h + ⟨(g + s₂ − WMu)vᵀ + guᵀ − WMA, ∂M/∂h⟩ − ⟨vvᵀ/2 + uvᵀ + A/2, ∂Q/∂h⟩ + ∂log|Q|/2∂h,
 *
 * where the first term is at fixed η. A is needed only where Q and MᵀWM have entries.
 */
import type { Tensor } from '@tensorflow/tfjs';
import { gradients } from '../../autodiff/tape.js';
import { flip, matMul, reshape } from '../../trace/primitives.js';
import { tableOf, take } from '../../trace/sparse.js';
import { nodeOf } from '../../trace/traced.js';
import { blocksTimes } from '../method/blocks.js';
import type { Tensors } from '../method/problem.js';
import type { Factors } from './linear-system.js';
import type { SparseProblem } from './problem.js';
import type { Inverse } from './rows.js';
import type { Tail } from './tail.js';

type Mode = Factors & Tensors<'Q' | 'M' | 'W'>;

/** The process's R. A constraint adds some ±xxᵀ to A, and as it puts no force on the process, K⁻¹x = −MᵀWMx there. */
function processR({ rows }: SparseProblem, tail: Tail, mode: Mode, { extra }: Inverse): Tensor {
  if (!extra) return tail.R(mode);
  const [x, signs] = extra;
  const { M, W } = mode;
  const columns = reshape(rows.times(M, x).transpose(), W.shape.with(2, x.shape[0]));
  const forces = tail.of(rows.transposeTimes(M, blocksTimes(W, columns).transpose([2, 0, 1])));
  return tail.R(mode).sub(matMul(flip(forces.mul(signs)), forces));
}

/** All that is needed of A. */
export function posterior(
  problem: SparseProblem,
  mode: Mode,
): Tensors<'slopesInM' | 'blocksOfA' | 'slopesInQ'> {
  const { system, rows } = problem;
  const inverse = system.inverse(mode);
  const R = system.tail && processR(problem, system.tail, mode, inverse);
  return {
    slopesInM: rows.slopesOfLogDet(mode.M, mode.W, inverse),
    blocksOfA: rows.blocksOfCovariance(mode.M, inverse),
    slopesInQ: system.slopesOfLogDet(inverse),
    ...(R && { R }),
  };
}

type Adjoint = Mode &
  Tensors<'hyper' | 'theta' | 'slopesInM' | 'slopesInQ' | 'R' | 'score' | 's2' | 'sHyper' | 'u'>;

/** `factors` are those of the prior's determinants. */
export function pullback(problem: SparseProblem, state: Adjoint, factors: readonly Factors[]): Tensor {
  const { system, rows, derivatives } = problem;
  const { hyper, M, W, score: g } = state;
  const [v, u] = [state.theta, state.u].map((x) => system.expand(state, x));
  const [eta, Mu] = [state.theta, state.u].map((x) => problem.predictorsAt(state, x));
  const response = state.s2.sub(blocksTimes(W, Mu));
  const inM = rows.outer(g.add(response), v).add(rows.outer(g, u)).sub(state.slopesInM);

  const { halves } = system.sparse;
  const [[vi, vj], [ui, uj]] = [v, u].map((x) =>
    [halves.rows, halves.columns].map((at) => take(x.flatten(), at)),
  );
  const inQ = vi.mul(vj.add(uj)).add(ui.mul(vj)).mul(tableOf(halves.values)).add(state.slopesInQ).neg();

  // The paper's Ω = (a/2 + z)aᵀ − R/2.
  const [a, z] = [g, response].map((y) => system.tail?.of(rows.transposeTimes(M, y)));
  const inK = a && z && flip(a.mul(0.5).add(z)).mul(a).sub(state.R.mul(0.5));

  const inDeterminants = problem.determinants.map((own, i) => own.slopesOfLogDet(own.inverse(factors[i])));
  const paired = (h: Tensor): Tensor => {
    const { loadings, precision, process, determinants } = problem.prior.at(h);
    const pairs = [
      [rows.valuesFrom(loadings.values), inM],
      [precision.values, inQ],
      ...(process && inK ? [[process.covariance, inK]] : []),
      ...determinants.map((each, i) => [each.precision.values, inDeterminants[i].mul(each.power)]),
    ].filter(([values]) => !nodeOf(values).isConstant);
    return pairs.reduce(
      (total, [x, cotangent]) => total.add(x.mul(reshape(cotangent, x.shape)).sum()),
      h.sum().mul(0),
    );
  };
  return gradients(paired, [hyper])[0]
    .add(state.sHyper)
    .add(derivatives.directGradient(eta, hyper, Mu));
}
