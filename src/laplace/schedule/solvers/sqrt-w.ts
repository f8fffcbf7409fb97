import { sqrtW as method } from '../../method/sqrt-w.js';
import type { ScheduledSolver } from '../phase.js';
import { shapesOf } from '../record.js';

export const sqrtW: ScheduledSolver = (problem) => {
  const { matrix, blocks } = shapesOf(problem);
  return { method, fields: { factor: { factor: matrix }, vectors: { S: blocks } } };
};
