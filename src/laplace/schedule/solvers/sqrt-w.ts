import { sqrtW as method } from '../../method/sqrt-w.js';
import type { Problem } from '../../method/problem.js';
import type { ScheduledSolver } from '../phase.js';
import { shapesOf } from '../record.js';

export function sqrtW(problem: Problem): ScheduledSolver {
  const { matrix, blocks } = shapesOf(problem);
  return { name: 'sqrt-w', method, registers: { factor: { factor: matrix }, vectors: { S: blocks } } };
}
