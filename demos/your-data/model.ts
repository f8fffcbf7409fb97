import { gaussianProcess, type GaussianProcessOptions } from '../../src/index.js';
import type { Table } from '../../src/io/table.js';

export interface Choices extends Pick<GaussianProcessOptions, 'likelihood' | 'kernel'> {
  readonly x: string;
  readonly y: string;
}

// gaussianProcess scales its priors to the data, so the columns may be in any units.
export function modelOf(table: Table, { x, y, likelihood, kernel }: Choices) {
  // A binary outcome may be two labels. Anything else must be numbers.
  const outcomes = table.column(y, likelihood !== 'bernoulli') as ArrayLike<number>;
  return gaussianProcess({ x: table.column(x, true), y: Array.from(outcomes), likelihood, kernel });
}
