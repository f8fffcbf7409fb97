import { gaussianProcess, type GaussianProcessOptions } from '../../src/index.js';

export type Choices = Pick<GaussianProcessOptions, 'likelihood' | 'kernel'>;

// gaussianProcess scales its priors to the data, so the columns may be in any units.
// With a formula, the page calls regression({ formula, data, likelihood }) in its place.
export const modelOf = (x: number[], y: number[], { likelihood, kernel }: Choices) =>
  gaussianProcess({ x, y, likelihood, kernel });
