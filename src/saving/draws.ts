/** A `Fit` as plain data, and back. */
import type { Summary } from '../draws/convergence.js';
import { Fit, type FitContents, type KeptDraw } from '../fit/fit.js';
import { descriptionOf, type ModelParts } from '../model/compiled/parts.js';
import { Unconstrained } from '../model/spec/unconstrained.js';

export interface SavedDraws extends Omit<FitContents, 'parts' | 'space' | 'summarise' | 'diagnose'> {
  readonly summary: Record<string, Summary>;
}

export function savedDraws(fit: Fit): SavedDraws {
  const { method, status, seed, solverFailures, sampler, approximation, logEvidence, superchains, notes } =
    fit;
  const { chains, isCorrected, weighted, remarks, integrated } = Fit.contentsOf(fit) as FitContents;
  return {
    method,
    status,
    seed,
    solverFailures,
    approximation,
    logEvidence,
    superchains,
    isCorrected,
    remarks,
    integrated,
    notes,
    summary: fit.summary(),
    chains,
    sampler,
    weighted,
  };
}

const typed = ({ hyper, theta }: KeptDraw): KeptDraw => ({
  hyper: Float64Array.from(hyper),
  ...(theta && { theta: Float64Array.from(theta) }),
});

export function fitFrom({ summary, chains, weighted, notes, ...rest }: SavedDraws, parts: ModelParts): Fit {
  const space = new Unconstrained(parts.hyper);
  const names = new Map(space.elements.map(({ index, name }) => [index, name]));
  // A fit repeats its model's notes by itself.
  const ofModel = new Set(descriptionOf(parts).notes.map(({ text }) => text));
  return new Fit({
    ...rest,
    parts,
    space,
    chains: chains.map((chain) => chain.map(typed)),
    weighted: weighted && { draws: weighted.draws.map(typed), weights: Float64Array.from(weighted.weights) },
    notes: notes.filter(({ text }) => !ofModel.has(text)),
    summarise: (_, index) => summary[names.get(index) as string],
  });
}
