/** Conditions as tensors of zeros and ones, so that each proposal of a batch can take its own branch. */
import type { Tensor } from '@tensorflow/tfjs';
import { leavesDomain } from '../../graph/domain.js';
import { map, reduce, sub, type Operand } from '../../trace/primitives.js';
import { nodeOf, Traced } from '../../trace/traced.js';
import type { Thresholds } from './thresholds.js';

export const not = (condition: Operand): Tensor => sub(1, condition);

export const and = (first: Tensor, ...others: Operand[]): Tensor =>
  others.reduce((all: Tensor, condition) => map('min', all, condition), first);

export const or = (a: Operand, b: Operand): Tensor => map('max', a, b);

export const below = (a: Operand, b: Operand): Tensor => map('less', a, b);

export const atMost = (a: Operand, b: Operand): Tensor => map('lessEqual', a, b);

export const is = (a: Tensor, b: number): Tensor => map('equal', a, b);

export const everywhere = (condition: Tensor): Tensor => not(reduce('max', not(condition)));

/** Over each matrix of a stack. */
export const inEachGroup = (condition: Tensor): Tensor => not(reduce('max', not(condition), [1, 2]));

export const allFinite = (x: Tensor): Tensor => everywhere(map('isFinite', x));

/** Finite, and not by a GPU's way with the log or root of a negative number. */
export const wellDefined = (x: Tensor, { propagatesNaN }: Thresholds): Tensor =>
  propagatesNaN
    ? map('isFinite', reduce('add', sub(x, x)))
    : and(allFinite(x), not(new Traced(leavesDomain(nodeOf(x)))));
