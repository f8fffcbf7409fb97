import { regression } from '../../src/index.js';

// Each point is conditioned on so many of its nearest neighbours, and not on all the others.
// `optimize(model)` fits it, and `predict(model, best, { at: { x, y } })` gives the maps.
export const processOn = (data: Record<'x' | 'y' | 'z', number[]>, neighbours: number) =>
  regression({
    formula: `z ~ gp(x, y, kernel = "matern32", isotropic = TRUE, neighbours = ${neighbours})`,
    data,
  });

export const START = { beta: [0], sd_gp_x_y: 0.5, rho_gp_x_y: 5, sigma: 0.5 };
