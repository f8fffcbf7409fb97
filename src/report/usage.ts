/** What a spec's functions are seen to do with the data as they are traced. */
import type * as tf from '@tensorflow/tfjs';
import { notingCalls } from '../library/define.js';
import { usedTensors } from '../model/spec/data.js';
import type { DataTensors, Theta } from '../model/spec/field.js';
import type { Spec } from '../model/spec/types.js';
import { termsOfFields, type LatentTerm } from '../regression/terms/term.js';
import { alsoObservingKernels, type KernelObserver } from '../trace/session.js';

export interface Usage {
  /** The entries of the data that serve as indices. */
  readonly indices: Set<string>;
  /** Those that serve in arithmetic. */
  readonly quantities: Set<string>;
  /** For each field that is indexed by one, that entry and the number of values in a group. θ itself is named ''. */
  readonly groups: Map<string, { entry: string; width: number }>;
  /** By name, the fields that came from a formula's groups, series and maps. */
  readonly terms: Map<string, LatentTerm>;
  /** Such as `likelihoods.normal` and `fields.ar1`. */
  readonly calls: Set<string>;
}

export const noUsage = (): Usage => ({
  indices: new Set(),
  quantities: new Set(),
  groups: new Map(),
  terms: new Map(),
  calls: new Set(),
});

const INDEXING = ['GatherV2', 'UnsortedSegmentSum', 'OneHot'];
const COPYING = ['Cast', 'Identity', 'Reshape'];
const ARITHMETIC = ['Add', 'Sub', 'Multiply', 'RealDiv', 'Pow', 'Log', 'Sqrt', 'Square'];
/** These leave each latent value in its place too. */
const IN_PLACE = [...COPYING, 'Add', 'Sub', 'Multiply', 'Exp'];

function watched<T>(usage: Usage, theta: Theta | undefined, data: readonly DataTensors[], work: () => T): T {
  // `instanceof` would read `theta.data`, which a later error would then blame as a missing field.
  const named = theta && 'dataId' in theta ? { '': theta as tf.Tensor } : (theta ?? {});
  const fields = new Map(Object.entries(named).map(([name, x]) => [x, name]));
  const originals = new Map<tf.Tensor, tf.Tensor>();
  const entryOf = (x: tf.Tensor): string | undefined =>
    x.rank === 1
      ? data
          .flatMap((each) => [...usedTensors(each)])
          .find(([, entry]) => entry === (originals.get(x) ?? x))?.[0]
      : undefined;
  const observe: KernelObserver = (kernel, inputs, result) => {
    if (Array.isArray(result)) return;
    const x = inputs[0];
    const last = inputs[inputs.length - 1];
    if (COPYING.includes(kernel)) originals.set(result, originals.get(x) ?? x);
    const source = IN_PLACE.includes(kernel)
      ? inputs.find((input) => fields.has(input) && input.size === result.size)
      : undefined;
    if (source) fields.set(result, fields.get(source) as string);
    if (ARITHMETIC.includes(kernel))
      for (const name of inputs.flatMap((input) => entryOf(input) ?? [])) usage.quantities.add(name);
    const entry = INDEXING.includes(kernel) ? entryOf(last) : undefined;
    if (entry === undefined) return;
    usage.indices.add(entry);
    const field = fields.get(x);
    const width = x.size / x.shape[0];
    if (
      kernel === 'GatherV2' &&
      field !== undefined &&
      result.shape.join() === [last.size, ...x.shape.slice(1)].join()
    )
      usage.groups.set(field, { entry, width });
  };
  return notingCalls(usage.calls, () => alsoObservingKernels(observe, work));
}

/** The same spec, whose functions add to `usage` when they are traced. */
export function withUsage(spec: Spec, usage: Usage): Spec {
  const wrapped: Record<string, (...args: never[]) => unknown> = {
    covariance: (h: DataTensors, a: DataTensors, b: DataTensors) =>
      watched(usage, undefined, [a, b], () => spec.covariance?.(h, a, b)),
    mean: (h: DataTensors, d: DataTensors) => watched(usage, undefined, [d], () => spec.mean?.(h, d)),
    logLikelihood: (theta: Theta, h: DataTensors, d: DataTensors) =>
      watched(usage, theta, [d], () => spec.logLikelihood(theta, h, d)),
    latent(h: DataTensors, d: DataTensors) {
      const fields = spec.latent?.(h, d);
      for (const [name, field] of Object.entries(fields ?? {})) {
        usage.calls.add(`fields.${(field as { kind?: string } | null)?.kind}`);
        const term = termsOfFields.get(field);
        if (term && !term.inputs) usage.terms.set(name, term);
      }
      return fields;
    },
  };
  const own = Object.entries(wrapped).filter(([name]) => typeof Reflect.get(spec, name) === 'function');
  return { ...spec, ...Object.fromEntries(own) };
}
