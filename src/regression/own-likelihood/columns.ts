/** Finds the columns of the data that a user's likelihood reads, by running it once. */
import type { Tensor } from '@tensorflow/tfjs';
import { trace } from '../../autodiff/tape.js';
import { showName, type Expression } from '../../formula/syntax.js';
import { inputNode } from '../../graph/build.js';
import { callsIn } from '../../library/likelihoods/calls.js';
import type { Named, OwnLikelihood, ReadColumn } from '../../library/observation-models/record.js';
import type { Hyperparameters } from '../../model/spec/hyperparameters.js';
import { Unconstrained } from '../../model/spec/unconstrained.js';
import { randomStream, type Random } from '../../support/random.js';
import { listOf } from '../../support/words.js';
import { fill } from '../../trace/primitives.js';
import { withVaryingIndices } from '../../trace/structural.js';
import { Traced } from '../../trace/traced.js';
import { oneSided } from '../rows.js';
import { meanOf, outcomeBy, termsOf } from './calls.js';

/** The names that each function reads in `d`. */
export type Reads = Record<'logLikelihood' | 'mean' | 'simulate', string[]>;

export const expressionOf = ({ name }: ReadColumn): Expression =>
  oneSided(`d.${name}`, `~ ${showName(name)}`);

/** Runs the work with a `d` that notes what is read of it. Its error says which of those the data lack. */
function readBy<T>(
  names: readonly string[],
  value: () => T,
  work: (d: Record<string, T>) => unknown,
): string[] {
  const read = new Set<string>();
  const d = new Proxy<Record<string, T>>(
    {},
    {
      has: (_, name) => typeof name === 'string' && names.includes(name),
      get(_, name) {
        if (typeof name !== 'string') return undefined;
        read.add(name);
        return names.includes(name) ? value() : undefined;
      },
    },
  );
  try {
    work(d);
  } catch (cause) {
    const lacking = [...read].filter((name) => !names.includes(name));
    if (lacking.length === 0) throw cause;
    const text = `The likelihood reads d.${lacking[0]}, but the data have only ${listOf(names, 20)}.`;
    throw new TypeError(text, { cause });
  }
  return names.filter((name) => read.has(name));
}

/** `h` holds just the likelihood's own, so an error after reading another is put down to that. */
function withHyper<T>(own: Named, work: (h: Named) => T): T {
  let lacking: string | undefined;
  const get = (_: Named, name: string | symbol): unknown => {
    if (typeof name === 'string' && !(name in own)) lacking = name;
    return Reflect.get(own, name);
  };
  try {
    return work(new Proxy(own, { get }));
  } catch (cause) {
    if (lacking === undefined) throw cause;
    const text = `The likelihood reads h.${lacking}, but its hyper has ${listOf(Object.keys(own), 20) || 'nothing'}.`;
    throw new TypeError(text, { cause });
  }
}

/** Far more than one outcome takes. */
const MOST_DRAWS = 1e5;

/** A sampler that rejects may never end at made-up values. */
function limitedRandom(): Random {
  const random = randomStream(1);
  let count = 0;
  return () => {
    if (++count > MOST_DRAWS) throw new RangeError('it does not end.');
    return random();
  };
}

/** A little off the middle, where a value of 0 or 1 would hide what it does. */
export function trialValuesOf(hyper: Hyperparameters): Float64Array {
  const space = new Unconstrained(hyper);
  return space.toNatural(Float64Array.from(space.coordinates, ({ initial }) => (initial || 0) + 0.3));
}

/** Plain JavaScript may branch, so it is run with each column at 0 and at 1. Its errors are met again on real values. */
function readBySimulate(given: OwnLikelihood, hyper: Hyperparameters, names: readonly string[]): string[] {
  if (!given.simulate) return [];
  const h = hyper.unflatten(trialValuesOf(hyper));
  const read = [0, 1].flatMap((value) =>
    readBy(
      names,
      () => value,
      (d) => {
        const random = limitedRandom();
        try {
          for (let run = 0; run < 20; run++) outcomeBy(given, 1, h, d, random);
        } catch {
          // Made-up values may be ones that it refuses.
        }
      },
    ),
  );
  return [...new Set(read)];
}

/** `names` are all that `d` offers. */
export function readsOf(given: OwnLikelihood, hyper: Hyperparameters, names: readonly string[]): Reads {
  const simulate = readBySimulate(given, hyper, names);
  const run = (h: Named): Reads => {
    const row = (): Tensor => new Traced(inputNode([1]));
    return {
      // The library's likelihoods are stood in for, as they would check the made-up y.
      logLikelihood: readBy(names, row, (d) => callsIn(() => termsOf(given, fill(1, [1]), row(), h, d))),
      mean: given.mean ? readBy(names, row, (d) => meanOf(given, row(), h, d)) : [],
      simulate,
    };
  };
  return trace(() => {
    const own = hyper.tensors(new Traced(inputNode([hyper.size])));
    return withVaryingIndices(() => withHyper(own, run));
  });
}
