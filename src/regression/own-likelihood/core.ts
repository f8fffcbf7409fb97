/** A user's functions as those of a record, which read the spec's data and give a term for each row. */
import type { Tensor } from '@tensorflow/tfjs';
import type { Named, OwnLikelihood } from '../../library/observation-models/record.js';
import type { Hyperparameters } from '../../model/spec/hyperparameters.js';
import { GraphFunction, mapLanes } from '../../trace/function.js';
import { reshape } from '../../trace/primitives.js';
import { meanOf, outcomeBy, termsOf } from './calls.js';
import type { Reads } from './columns.js';

/** For each name in a user's `d`, the entry of the spec's data that it stands for. */
export type Entries = ReadonlyMap<string, string>;

const picked = <T>(from: Readonly<Record<string, T>>, names: readonly string[], entries?: Entries) =>
  Object.fromEntries(names.map((name) => [name, from[entries?.get(name) ?? name]]));

/**
 * Weights, residuals and `loo` need each row's own term. A sum over rows gives those when it is run on one row at a time.
 * The lanes are replayed from a graph, as tapes do not see through them.
 */
function termsOfSum(
  given: OwnLikelihood,
  hyper: Hyperparameters,
  y: Tensor,
  eta: Tensor,
  h: Named,
  d: Named,
): Tensor {
  const columns = Object.keys(d);
  const names = hyper.list.map(({ name }) => name);
  // A dispersion formula gives a scalar hyperparameter a value for each row.
  const byRow = hyper.list.filter(({ name, shape }) => h[name].rank > shape.length).map(({ name }) => name);
  const named = (keys: readonly string[], tensors: Tensor[]): Named =>
    Object.fromEntries(keys.map((key, i) => [key, tensors[i]]));
  function define(...inputs: Tensor[]): Tensor[] {
    const shared = named(names, inputs.splice(2 + columns.length));
    return mapLanes([...inputs, ...byRow.map((name) => shared[name])], (...lane) => {
      const own = named(byRow, lane.splice(inputs.length));
      const [ownY, ownEta, ...cells] = lane.map((x) => reshape(x, [1]));
      return [reshape(termsOf(given, ownY, ownEta, { ...shared, ...own }, named(columns, cells)), [])];
    });
  }
  const args = [y, eta, ...Object.values(d), ...names.map((name) => h[name])];
  const shapes = args.map(({ shape }) => shape);
  return new GraphFunction(shapes, define).call(...args)[0];
}

/** Reading any other column is an error, and not NaN. */
function strictly(d: Record<string, number>): Record<string, number> {
  return Object.setPrototypeOf(d, UNREAD) as typeof d;
}

const UNREAD = new Proxy(
  {},
  {
    get(_, name) {
      if (typeof name !== 'string') return undefined;
      throw new TypeError(`d.${name} must be a column of the data, and be read on every call.`);
    },
  },
);

export interface Core extends OwnLikelihood {
  /** The terms as the user's function gives them, which may be their sum. */
  readonly asGiven: OwnLikelihood['logLikelihood'];
}

export function coreOf(given: OwnLikelihood, hyper: Hyperparameters, reads: Reads, entries: Entries): Core {
  const names = hyper.list.map(({ name }) => name);
  const dataOf = (y: Tensor, d: Named): Named =>
    Object.fromEntries(
      reads.logLikelihood.map((name) => [
        name,
        entries.get(name) === 'y' ? y : d[entries.get(name) as string],
      ]),
    );
  const asGiven: Core['asGiven'] = (y, eta, h, d) => termsOf(given, y, eta, picked(h, names), dataOf(y, d));
  return {
    asGiven,
    logLikelihood(y, eta, h, d) {
      const terms = asGiven(y, eta, h, d);
      return terms.rank > 0 ? terms : termsOfSum(given, hyper, y, eta, h, dataOf(y, d));
    },
    ...(given.mean && {
      mean: (eta, h, d) => meanOf(given, eta, picked(h, names), picked(d, reads.mean, entries)),
    }),
    ...(given.simulate && {
      simulate: (eta, h, d, random) =>
        outcomeBy(given, eta, h, strictly(picked(d, reads.simulate, entries)), random),
    }),
  };
}
