/** Calls a user's functions, and checks what they return. */
import { Tensor } from '@tensorflow/tfjs';
import { showShape } from '../../graph/node.js';
import type { Named, OwnLikelihood } from '../../library/observation-models/record.js';
import type { Nested } from '../../support/arrays.js';
import { describe } from '../../support/checks.js';
import type { Random } from '../../support/random.js';
import { broadcast, reshape } from '../../trace/primitives.js';
import { withVaryingIndices } from '../../trace/structural.js';
import { nodeOf } from '../../trace/traced.js';

const messageOf = (cause: unknown): string => (cause instanceof Error ? cause.message : String(cause));

export const BY_ROW =
  "It is also run on single rows, so each row's result must depend on that row alone. Take every column from `d`, " +
  'and work out beforehand any that needs the other rows, such as a column less its mean.';

/** They are not where one row stands for any, or many outcomes share a model. */
const areConstant = (data: readonly Tensor[]): boolean => data.every((column) => nodeOf(column).isConstant);

/** A vector with an element for each row, or else a scalar. */
function resultOf(name: string, rows: number, given: readonly Tensor[], run: () => unknown): Tensor {
  let result: unknown;
  try {
    result = areConstant(given) ? run() : withVaryingIndices(run);
  } catch (cause) {
    throw new Error(`In the likelihood's ${name}: ${messageOf(cause)}`, { cause });
  }
  if (!(result instanceof Tensor))
    throw new TypeError(`The likelihood's ${name} must return a tensor, but returned ${describe(result)}.`);
  if (result.size === rows) return reshape(result as Tensor, [rows]);
  if (result.size === 1) return reshape(result as Tensor, []);
  throw new TypeError(
    `The likelihood's ${name} gave shape ${showShape((result as Tensor).shape)} for ${rows} row${rows > 1 ? 's' : ''}. ${BY_ROW}`,
  );
}

/** A term for each row, or their sum. */
export const termsOf = (given: OwnLikelihood, y: Tensor, eta: Tensor, h: Named, d: Named): Tensor =>
  resultOf('logLikelihood', y.size, [y, ...Object.values(d)], () => given.logLikelihood(y, eta, h, d));

export const meanOf = (given: OwnLikelihood, eta: Tensor, h: Named, d: Named): Tensor =>
  broadcast(
    resultOf('mean', eta.size, Object.values(d), () => given.mean?.(eta, h, d)),
    eta.shape,
  );

const SIMULATE =
  'It is called as simulate(eta, h, d, random) for one row, with plain numbers, and returns a number.';

export function outcomeBy(
  given: OwnLikelihood,
  eta: number,
  h: Readonly<Record<string, Nested>>,
  d: Readonly<Record<string, number>>,
  random: Random,
): number {
  const simulate = given.simulate as (...args: unknown[]) => unknown;
  let outcome: unknown;
  try {
    // With three arguments it has the form of `calibrate`'s simulator.
    outcome = simulate.call(given, eta, h, simulate.length === 3 ? random : d, random);
  } catch (cause) {
    throw new Error(`In the likelihood's simulate: ${messageOf(cause).replace(/\.?$/, '.')} ${SIMULATE}`, {
      cause,
    });
  }
  if (typeof outcome === 'number' || typeof outcome === 'boolean') return Number(outcome);
  throw new TypeError(`The likelihood's simulate returned ${describe(outcome)}. ${SIMULATE}`);
}
