/**
 * Corrections for rounding at the mode. Float32 needs them, and in small groups they are cheap. In a large K the gap
 * from θ = Ka is no more than the rounding of Ka, so closing it would gain nothing.
 */
import { matMul } from '../../trace/primitives.js';
import { blocksTimes, expandBlocks } from '../method/blocks.js';
import type { Extension, Shortcut } from '../schedule/phase.js';

export const float32Corrections: Shortcut<'K'> = ({ dense: problem, device }) => {
  if (!problem || device.precision === 64 || problem.groups === 1) return undefined;
  const amends: Extension<'K'>['amends'] = {
    finish({ logMarginal, theta, a, gap, shift, response }, before) {
      const closed = { theta: theta.sub(shift), a: a.add(response) };
      const mode = closed.theta.add(problem.mean(before.hyper));
      return { ...closed, mode, logMarginal: logMarginal.sub(before.a.mul(gap).sum().mul(0.5)) };
    },
    // One refinement of (I + WK)R = W, whose inverse is I − WA, wins back the digits that R = W − WAW lost.
    posterior({ R, A }, { K, W }) {
      if (!A) return { R };
      const residual = expandBlocks(W, A)
        .sub(R)
        .sub(blocksTimes(W, matMul(K, R)));
      return { R: R.add(residual.sub(matMul(blocksTimes(W, A), residual))) };
    },
  };
  return { amends };
};
