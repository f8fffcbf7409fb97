export { correlated, flat, independent } from './effects.js';
export { fromPrecision, process } from './given.js';
export { kronecker } from './kronecker.js';
export { bym2, icar } from './maps.js';
export { ar1, randomWalk } from './series.js';
export { vecchia, type VecchiaOptions } from './vecchia.js';
