/** Intervals from the profile likelihood: one value is held, and all the others are estimated again. */
import { normalQuantile } from '../support/normal.js';
import { crossingOf } from '../algorithms/crossing.js';
import { multistart } from '../algorithms/search/multistart.js';
import type { Endpoint } from '../algorithms/search/local/endpoint.js';
import { localSearch } from '../algorithms/search/local/search.js';
import { highest, run, type Search } from '../algorithms/target.js';
import { dot, moved } from '../algorithms/vectors.js';
import { faultInFixed } from '../model/spec/declaration.js';
import type { Hyperparameter } from '../model/spec/hyperparameters.js';
import { CompiledModel } from '../model/model.js';
import { assertUsable, inFloat64, type ModelParts } from '../model/compiled/parts.js';
import { withQuadrature } from '../model/compiled/quadrature.js';
import { between, linkFor, unbounded } from '../model/spec/transforms/transform.js';
import type { HyperSpec, Model } from '../model/spec/types.js';
import { Unconstrained, type Element } from '../model/spec/unconstrained.js';
import { subscripts } from '../support/arrays.js';
import * as check from '../support/checks.js';
import { noteOf, withMessage, type Note } from '../support/notes/note.js';
import type { Watching } from '../support/progress.js';
import { listOf } from '../support/words.js';
import type { Optimum } from './optimum.js';
import { searchSettings } from './starts.js';
import { solveOptimum } from './subject.js';
import { marginalTarget } from './target.js';

export interface ProfileOptions extends Watching {
  /** 0.95 by default. */
  readonly level?: number;
}

export interface Profile {
  readonly estimate: number;
  /** A bound, or an infinity, if the data do not rule that side out. NaN, with a `message`, if it was not found. */
  readonly lower: number;
  readonly upper: number;
  /** In order of `value`. `deviance` is twice the fall from the maximum, which counts any prior as `optimize` does. */
  readonly curve: { value: number; logMarginal: number; deviance: number }[];
  readonly notes: Note[];
  readonly message?: string;
}

/** A log or logit this far out is at its bound, and so is a value this many first steps out. */
const FURTHEST = { log: 40, logit: 25, identity: 1e6 };
/** A deviance below minus this means that the optimum was not the highest maximum. */
const HIGHER = 1e-3;
/** With which each end of the interval is checked. */
const STARTS = 7;

/** The values that an element can take beside the fixed ones. Throws if it cannot be held. */
function rangeOf({ hyper }: ModelParts, { name, index, mirror }: Element): [lower: number, upper: number] {
  const owner = hyper.list.findLast(({ offset }) => offset <= index) as Hyperparameter;
  const { fixed, lower, upper, constraint, offset } = owner;
  const i = index - offset;
  const known = (values: Float64Array): number[] => [...values].filter((value) => !Number.isNaN(value));
  if (constraint === 'ordered')
    return [
      Math.max(lower[i], ...known(fixed.subarray(0, i))),
      Math.min(upper[i], ...known(fixed.subarray(i))),
    ];
  if (constraint === 'simplex') return [0, known(fixed).reduce((rest, value) => rest - value, 1)];
  if (constraint && faultInFixed(name, fixed.with(i, 0).with(mirror - offset, 0), owner))
    throw new RangeError(
      `${name} cannot be profiled, as it shares no row with all the correlations that are fixed.`,
    );
  return [lower[i], upper[i]];
}

/** The best that the other values can do, with one held at t on its own link scale. */
interface Slice {
  readonly t: number;
  readonly position: Float64Array;
  /** With and without the prior. */
  readonly height: number;
  readonly logMarginal: number;
}

async function profileOf(
  parts: ModelParts,
  optimum: Optimum,
  element: Element,
  options: ProfileOptions,
): Promise<Profile> {
  const { level = 0.95, signal, onProgress } = options;
  const { name, index, mirror } = element;
  const best = parts.hyper.flatten('optimum.hyper', optimum.hyper);
  const [lower, upper] = rangeOf(parts, element);
  const link = linkFor(lower, upper);
  const space = new Unconstrained(parts.hyper, [index, mirror]);
  const inside = (u: number): number => (Number.isFinite(u) ? u : Math.sign(u || 0) * FURTHEST.logit);
  const origin = inside(unbounded(lower, upper, best[index]));
  const valueAt = (t: number): number => between(lower, upper, origin + t).x;

  // The first slices follow the regression of the other estimates on this one. Later ones follow the slices.
  const { names, root, values } = optimum.covariance;
  const rowOf = (of: string): Float64Array => Float64Array.from(root[names.indexOf(of)] ?? []);
  const error = Math.sqrt(values[names.indexOf(name)]?.[names.indexOf(name)]);
  const { slope } = between(lower, upper, origin);
  const step =
    link === 'identity' ? error || Math.abs(origin) / 8 || 1 : Math.min(error / Math.abs(slope) || 1, 1);
  const start = space.fromNatural(best).map(inside);
  const tangent = Float64Array.from(space.coordinates, (other) =>
    other.link === 'identity' ? (slope * dot(rowOf(name), rowOf(other.name))) / error ** 2 || 0 : 0,
  );
  let slices: Slice[] = [];
  function guessesAt(t: number): Float64Array[] {
    const [near, next] = slices.toSorted((a, b) => Math.abs(a.t - t) - Math.abs(b.t - t));
    if (!next) return [moved(start, t, tangent), start];
    const line = moved(
      near.position,
      (t - near.t) / (next.t - near.t),
      moved(next.position, -1, near.position),
    );
    return [
      line,
      line.map((u, i) => (space.coordinates[i].link === 'identity' ? u : near.position[i])),
      near.position,
    ];
  }

  let scales: Float64Array | undefined;
  /** Follows the slices so far; or, with several `starts`, looks for a higher branch too. */
  async function heightAt(t: number, starts: number): Promise<number> {
    const fixed = best.with(index, valueAt(t)).with(mirror, valueAt(t));
    const target = marginalTarget(parts, space, { jacobian: false, fixed: [fixed], signal });
    const settings = { ...searchSettings(target, space, 1), maxIterations: 1000 };
    function* climb(): Search<Endpoint | undefined> {
      const guess = highest(yield guessesAt(t).map((position) => ({ position })));
      if (starts === 1) return yield* localSearch(guess, settings, { scales });
      const { ends } = yield* multistart(starts, { ...settings, initial: guess.position });
      return ends.find(({ ending }) => ending === 'converged');
    }
    const end = await run(target, climb());
    if (end?.ending !== 'converged') return NaN;
    const { position, value: height } = end.point;
    scales = end.curvature?.scales;
    const [[logPrior]] = await parts.penalty.evaluate([space.toNatural(position, fixed)]);
    slices = [
      ...slices.filter((slice) => slice.t !== t),
      { t, position, height, logMarginal: height - logPrior[0] },
    ];
    return height;
  }

  const top = await heightAt(0, 1);
  const z = normalQuantile((1 + level) / 2);
  async function endOn(side: number): Promise<number> {
    const furthest =
      link === 'identity'
        ? FURTHEST.identity * step
        : Math.max(0, FURTHEST[link] - (link === 'logit' ? side * origin : 0));
    const rootAt = (starts: number) => async (t: number) =>
      Math.sqrt(Math.max(0, 2 * (top - (await heightAt(t, starts)))));
    const walk = { level: z, step: side * step, furthest };
    const t = await crossingOf({ ...walk, rootAt: rootAt(1) });
    if (!Number.isFinite(t) || !((await rootAt(STARTS)(t)) < z - HIGHER)) return t;
    // Another branch, such as one with a variance of zero, overtakes the one that was followed.
    slices = slices.filter((slice) => side * slice.t <= 0);
    return crossingOf({ ...walk, rootAt: rootAt(STARTS) });
  }
  const ends: number[] = [];
  for (const side of [-1, 1]) {
    onProgress?.({ completed: ends.length, total: 2 });
    ends.push(valueAt(await endOn(side)));
  }
  onProgress?.({ completed: 2, total: 2 });
  if (slope < 0) ends.reverse();
  const curve = slices
    .map(({ t, height, logMarginal }) => ({ value: valueAt(t), logMarginal, deviance: 2 * (top - height) }))
    .sort((a, b) => a.value - b.value);
  const higher = curve.reduce((most, each) => (each.deviance < most.deviance ? each : most), {
    value: NaN,
    deviance: -HIGHER,
  });
  const isBeaten = !Number.isNaN(higher.value);
  const notes: Note[] = [];
  if (isBeaten) {
    const text = `The likelihood is higher at ${name} = ${higher.value} than at the optimum, so there is no interval. Optimise again.`;
    notes.push(noteOf('higher-than-optimum', text));
  } else if (ends.some(Number.isNaN)) {
    const text = `The other values could not be estimated with ${name} held far enough out to end the interval. The curve shows how far it got.`;
    notes.push(noteOf('open-interval', text));
  }
  return {
    estimate: best[index],
    lower: isBeaten ? NaN : ends[0],
    upper: isBeaten ? NaN : ends[1],
    curve,
    ...withMessage(notes),
  };
}

/** `name` is one of `optimum.covariance.names`, such as `tau` or `beta[1]`. A labelled element answers to both. */
export async function profile<H extends HyperSpec>(
  model: Model<H>,
  optimum: Optimum<H>,
  name: string,
  options: ProfileOptions = {},
): Promise<Profile> {
  const parts = CompiledModel.partsOf(model);
  check.checkOptions('options', options, { level: check.probability, ...check.WATCHING });
  assertUsable(parts, options.signal);
  const { elements } = new Unconstrained(parts.hyper);
  const indexed = parts.hyper.list.flatMap((each) =>
    Array.from(each.fixed, (_, i) => each.name + subscripts(i, each.shape)),
  );
  const element =
    elements.find((each) => each.name === name) ?? elements.find(({ index }) => indexed[index] === name);
  if (!element)
    throw check.misuse(
      'name',
      `that of one estimated value (${listOf(
        elements.map((each) => each.name),
        12,
      )})`,
      name,
    );
  return inFloat64(parts, async (twin) => {
    await solveOptimum(twin, optimum, options.signal, 'value');
    return withQuadrature(twin, optimum.quadrature, (objective) =>
      profileOf(objective, optimum, element, options),
    );
  });
}
