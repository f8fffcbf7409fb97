/** What tells one model from another: its shapes, its outcomes, and its densities at a few points. */
import { inFloat64, solve, type ModelParts } from '../model/compiled/parts.js';
import { Unconstrained } from '../model/spec/unconstrained.js';
import { listOf } from '../support/words.js';

interface Probe {
  readonly hyper: readonly number[];
  readonly logMarginal: number;
  /** As the samplers count it, and as `optimize` does. */
  readonly logPriors: readonly number[];
}

export interface Signature {
  /** Each hyperparameter with its shape, as `beta[2]`. */
  readonly hyper: readonly string[];
  /** The names of the elements that are estimated. */
  readonly free: readonly string[];
  readonly latentSize: number;
  readonly outcomes: string;
  readonly probes: readonly Probe[];
}

/** Far more than two machines differ by in double precision. */
const MISMATCH = { absolute: 1e-4, relative: 1e-8 };

const agree = (a: number, b: number): boolean =>
  Object.is(a, b) || Math.abs(a - b) <= MISMATCH.absolute + MISMATCH.relative * Math.abs(b);

const shapesOf = ({ hyper, problem }: ModelParts): Omit<Signature, 'probes'> => ({
  hyper: hyper.list.map(({ name, shape }) => (shape.length > 0 ? `${name}[${shape.join()}]` : name)),
  free: new Unconstrained(hyper).elements.map(({ name }) => name),
  latentSize: problem.latentSize,
  outcomes: problem.outcomes().ordered,
});

function probesAt(parts: ModelParts, points: readonly Float64Array[]): Promise<Probe[]> {
  return inFloat64(parts, async (twin) => {
    const results = await solve(twin, points, [], { goal: 'value' });
    const priors = [await twin.logPrior.evaluate(points), await twin.penalty.evaluate(points)];
    return points.map((point, i) => ({
      hyper: [...point],
      logMarginal: results[i].logMarginal,
      logPriors: priors.map((values) => values[i][0][0]),
    }));
  });
}

/** A second point lies off the middle, as a sd or a slope that is estimated at 0 would hide a term. */
export async function signatureOf(parts: ModelParts, estimate: Float64Array): Promise<Signature> {
  const space = new Unconstrained(parts.hyper);
  const other = space.toNatural(Float64Array.from(space.coordinates, ({ initial }) => (initial || 0) + 0.3));
  return { ...shapesOf(parts), probes: await probesAt(parts, [estimate, other]) };
}

/** How a model differs from the one that has this signature, as a clause. */
export async function differenceFrom(signature: Signature, parts: ModelParts): Promise<string | undefined> {
  const own = shapesOf(parts);
  const differ = (key: 'hyper' | 'free'): boolean =>
    JSON.stringify(own[key]) !== JSON.stringify(signature[key]);
  const listed = (key: 'hyper' | 'free'): string =>
    `${listOf(own[key], 8) || 'none'}, in place of ${listOf(signature[key], 8) || 'none'}`;
  if (differ('hyper')) return `its hyperparameters are ${listed('hyper')}`;
  if (differ('free')) return `it estimates ${listed('free')}`;
  if (own.latentSize !== signature.latentSize)
    return `it has ${own.latentSize} latent values, in place of ${signature.latentSize}`;
  if (own.outcomes !== signature.outcomes) return 'its observations are other ones, or in another order';
  const found = await probesAt(
    parts,
    signature.probes.map(({ hyper }) => Float64Array.from(hyper)),
  );
  for (const [i, { logMarginal, logPriors }] of signature.probes.entries()) {
    if (!agree(found[i].logMarginal, logMarginal))
      return `its log marginal at a test point is ${found[i].logMarginal}, in place of ${logMarginal}`;
    if (!logPriors.every((value, k) => agree(found[i].logPriors[k], value)))
      return 'its priors are other ones';
  }
  return undefined;
}
