/** The check that every fit makes of the Laplace approximation, and what it tells the user. */
import { dot, moved, scaled } from '../algorithms/vectors.js';
import { assertUsable, type ModelParts } from '../model/compiled/parts.js';
import type { Unconstrained } from '../model/spec/unconstrained.js';
import { noteOf, type Note } from '../support/notes/note.js';
import type { Remedy } from '../support/notes/remedies.js';
import { mean, thinned } from '../support/statistics.js';
import type { Found } from './maxima.js';
import { notesOnNeighbours } from './neighbours.js';
import { checkNodesAt, noteOnNodes, usualNodes } from './nodes.js';
import { movesOf, namesOf } from './shift-words.js';
import { shiftsOf, TOLERATED, type Estimates, type Shift } from './shifts.js';
import { covarianceAt } from './uncertainty.js';

/** A shift must also be this many times its own noise, which has heavy tails where the likelihood has a kink. */
const BEYOND_NOISE = 4;

const unmeasured = (estimates: string): string =>
  `The Laplace approximation is poor here, and its error is too large to measure. It may bias ${estimates}, in either direction.`;

function findingOn(shifts: readonly Shift[], kind: Estimates['kind']): string {
  if (shifts.some(({ isRough }) => isRough)) return unmeasured(namesOf(shifts));
  return `The Laplace approximation is poor here. Without its error, ${movesOf(shifts, kind)}`;
}

/** Importance weights correct the marginal only over so many hyperparameters, and independent sets of so many values. */
const MOST_CORRECTED = { hyperparameters: 20, latent: 100 };

function remediesFor(parts: ModelParts, space: Unconstrained, kind: Estimates['kind']): Remedy[] {
  const { distributions } = parts.problem;
  const nodes = kind === 'maximum' ? usualNodes(parts) : undefined;
  const canCorrect =
    space.coordinates.length <= MOST_CORRECTED.hyperparameters &&
    distributions.normalCount / distributions.independentSets().count <= MOST_CORRECTED.latent;
  const joint: Remedy = { option: 'marginalize', value: false };
  return [
    ...(nodes === undefined ? [] : [{ option: 'quadrature', value: nodes } as const]),
    ...(canCorrect ? [{ option: 'correct', value: true } as const] : []),
    joint,
  ];
}

const unchecked = (cause: string): Note =>
  noteOf('approximation-unchecked', `The accuracy of the Laplace approximation was not checked. ${cause}`);

/** Nothing if the approximation is good enough. It throws only if the signal is aborted or the model disposed of. */
async function biasNotes(
  parts: ModelParts,
  space: Unconstrained,
  estimates: Estimates,
  signal?: AbortSignal,
): Promise<Note[]> {
  if (estimates.directions.length === 0) return [];
  const warning = (text: string): Note[] => [
    noteOf('poor-approximation', text, remediesFor(parts, space, estimates.kind)),
  ];
  try {
    const shifts = await shiftsOf(parts, space, estimates, signal);
    if (!shifts) return warning(unmeasured('any estimate'));
    const large = shifts.filter(
      ({ size, noise }) => Math.abs(size) > Math.max(TOLERATED, BEYOND_NOISE * noise),
    );
    if (large.length > 0) return warning(findingOn(large, estimates.kind));
    const isNoisy = shifts.some(({ size, noise }) => Math.abs(size) + noise > 2 * TOLERATED);
    return isNoisy
      ? [unchecked('The estimate of its error is too noisy, as when the likelihood has a kink.')]
      : [];
  } catch (error) {
    assertUsable(parts, signal);
    return [unchecked((error as Error).message)];
  }
}

/** Whether there is any approximation to check. */
const isApproximate = ({ problem }: ModelParts): boolean =>
  !problem.isGaussian() || problem.approximations.some(({ conditioning }) => !conditioning.isExact);

async function notesOnApproximations(
  parts: ModelParts,
  space: Unconstrained,
  estimates: Estimates,
  signal?: AbortSignal,
): Promise<Note[]> {
  const ofLaplace = parts.problem.isGaussian() ? [] : await biasNotes(parts, space, estimates, signal);
  return [...ofLaplace, ...(await notesOnNeighbours(parts, space, estimates, signal))];
}

/** The curvature's directions are conjugate, and one standard error long. */
export async function biasOfMaximum(
  parts: ModelParts,
  space: Unconstrained,
  { best: { point, ending, curvature, isAcrossJumps }, degeneracy, solutions }: Found,
  signal?: AbortSignal,
): Promise<Note[]> {
  if (ending !== 'converged' || !isApproximate(parts)) return [];
  if (isAcrossJumps) return [unchecked('That needs a smooth log marginal.')];
  if (parts.quadrature) {
    const directions = curvature?.curved.map(({ vector }) => vector) ?? [];
    const found = await checkNodesAt(parts, space, point.position, directions, signal);
    return [noteOnNodes(parts.quadrature.nodes, found, curvature && 'standard errors')];
  }
  if (!curvature) return [unchecked('That needs the standard errors.')];
  const covariance = covarianceAt(point, curvature, degeneracy, space);
  const lacking = space.elements.filter((_, i) => Number.isNaN(covariance.values[i][i]));
  const maximum: Estimates = {
    kind: 'maximum',
    position: point.position,
    solution: solutions[0],
    directions: curvature.curved,
    lacking: new Set(lacking.map(({ index }) => index)),
  };
  return notesOnApproximations(parts, space, maximum, signal);
}

/** A coordinate whose draws the earlier ones explain, but for this share of their variance, adds no direction. */
const EXPLAINED = 1e-20;

/** The draws' mean, and a triangular root of their covariance by Gram–Schmidt, which allows any rank. */
function spreadOf(positions: readonly Float64Array[]): Pick<Estimates, 'position' | 'directions'> {
  const position = positions[0].map((_, i) => mean(positions.map((each) => each[i])));
  const columns = Array.from(position, (centre, i): Float64Array =>
    Float64Array.from(positions, (each) => (each[i] - centre) / Math.sqrt(positions.length - 1)),
  );
  const variances = columns.map((column) => dot(column, column));
  const directions: Float64Array[] = [];
  for (const [i, column] of columns.entries()) {
    const left = dot(column, column);
    if (!(left > EXPLAINED * variances[i])) continue;
    const unit = scaled(column, 1 / Math.sqrt(left));
    const direction = Float64Array.from(columns, (other, j) => (j < i ? 0 : dot(unit, other)));
    for (let j = i + 1; j < columns.length; j++) columns[j] = moved(columns[j], -direction[j], unit);
    directions.push(direction);
  }
  return { position, directions: directions.map((vector) => ({ vector })) };
}

/** Of the draws that give the posterior's mean and covariance. */
const DRAWS = { fewest: 10, most: 1000 };

/** `draws` are on the natural scale. */
export async function biasOfPosterior(
  parts: ModelParts,
  space: Unconstrained,
  draws: readonly Float64Array[],
  signal?: AbortSignal,
): Promise<Note[]> {
  if (!isApproximate(parts)) return [];
  const positions = thinned(draws, DRAWS.most)
    .map((natural) => space.fromNatural(natural))
    .filter((position) => position.every(Number.isFinite));
  if (draws.length === 0) return [];
  if (positions.length < DRAWS.fewest) return [unchecked('There are too few draws.')];
  const spread = spreadOf(positions);
  if (!parts.quadrature) return notesOnApproximations(parts, space, { kind: 'posterior', ...spread }, signal);
  const directions = spread.directions.map(({ vector }) => vector);
  return [
    noteOnNodes(
      parts.quadrature.nodes,
      await checkNodesAt(parts, space, spread.position, directions, signal),
      'posterior sds',
    ),
  ];
}
