/** Whether quadrature has enough nodes, and what it tells the user. */
import { dot, moved } from '../algorithms/vectors.js';
import { groupedOf } from '../model/compiled/grouped.js';
import { canTake, MOST_NODES } from '../model/compiled/quadrature.js';
import { solve, type ModelParts } from '../model/compiled/parts.js';
import type { Unconstrained } from '../model/spec/unconstrained.js';
import { noteOf, type Note } from '../support/notes/note.js';

/** In standard errors, and in the log likelihood. */
const TOLERATED = { shift: 0.1, change: 0.1 };

/** The rule that one is checked against. In several dimensions, twice the nodes would take too long. */
const moreThan = (nodes: number, axes: number): number =>
  axes === 1 ? 2 * nodes + 3 : Math.ceil(1.3 * nodes) + 3;

/** By the effects in a group. */
const USUAL_NODES = [25, 15, 9];

/** The nodes an axis that are offered, and that a correction takes. Undefined if quadrature cannot serve the model, or need not. */
export function usualNodes(parts: ModelParts): number | undefined {
  if (parts.problem.isGaussian()) return undefined;
  try {
    const grouped = groupedOf(parts);
    const nodes = USUAL_NODES[grouped.groupSize - 1];
    return canTake(grouped, nodes) ? nodes : undefined;
  } catch (error) {
    if ((error as { note?: Note }).note?.code === 'no-quadrature') return undefined;
    throw error;
  }
}

export const NOT_NEEDED = noteOf(
  'quadrature',
  'The Laplace approximation is exact for this model, so no quadrature was needed.',
);

const about = (x: number): string => (Math.abs(x) < 1e-4 ? 'less than 0.0001' : Math.abs(x).toPrecision(2));

interface NodeCheck {
  readonly more: number;
  /** The change in the log likelihood; and the step to the new maximum, in standard errors, which no estimate's exceeds. */
  readonly change: number;
  readonly shift: number;
  readonly isEnough: boolean;
}

/** `parts` has a quadrature. The `directions` are conjugate, and one standard error long. */
export async function checkNodesAt(
  parts: ModelParts,
  space: Unconstrained,
  position: Float64Array,
  directions: readonly Float64Array[],
  signal?: AbortSignal,
): Promise<NodeCheck> {
  const { compiled, nodes } = parts.quadrature as NonNullable<ModelParts['quadrature']>;
  const more = moreThan(nodes, compiled.groupSize);
  const hyper = space.toNatural(position);
  const [own, finer] = await Promise.all(
    [nodes, more].map(
      async (count) =>
        (
          await solve({ ...parts, quadrature: { compiled, nodes: count } }, [hyper], [], {
            goal: 'gradient',
            signal,
          })
        )[0],
    ),
  );
  const slopes = space.pullback(position, hyper, moved(finer.gradient, -1, own.gradient));
  const change = finer.logMarginal - own.logMarginal;
  const shift = Math.hypot(...directions.map((direction) => dot(direction, slopes)));
  return { more, change, shift, isEnough: Math.abs(change) <= TOLERATED.change && shift <= TOLERATED.shift };
}

/** `unit` is what the directions were one of. There is none if there were no directions. */
export function noteOnNodes(
  nodes: number,
  { more, change, shift, isEnough }: NodeCheck,
  unit?: string,
): Note {
  const used = `The likelihood is by adaptive Gauss–Hermite quadrature in double precision, with ${nodes} ${nodes === 1 ? 'node' : 'nodes'} an axis`;
  const moves = unit ? `, and no estimate by more than ${Math.max(shift, 1e-4).toPrecision(2)} ${unit}` : '';
  const finding = Number.isFinite(change + shift)
    ? `With ${more}, its log would change by ${about(change)}${moves}.`
    : `With ${more}, it is not finite.`;
  if (isEnough) return noteOf('quadrature', `${used}. ${finding}`);
  const remedies =
    nodes < MOST_NODES
      ? [{ option: 'quadrature', value: Math.min(more, MOST_NODES) } as const]
      : [{ option: 'marginalize', value: false } as const];
  return noteOf('few-nodes', `${used}, and that is too few. ${finding}`, remedies);
}
