/** In base-10 logs. */
export const STEP = 0.05;
export const RANGES = { rho: [-1.2, 0.8], alpha: [-1, 0.4] };
