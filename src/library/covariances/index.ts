export { linear, skim } from './regression.js';
export {
  ar1,
  matern12,
  matern32,
  matern52,
  periodic,
  rationalQuadratic,
  squaredExponential,
} from './stationary.js';
export { correlatedEffects, independentEffects, interleave, sameGroup, whiteNoise } from './structured.js';
