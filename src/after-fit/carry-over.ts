/** One fit's estimates, held in a model of other data: new subjects, or a new design. */
import { Fit, type FitContents } from '../fit/fit.js';
import type { Optimum } from '../fit/optimum.js';
import { checkSameData, contentsFor, solveOptimum } from '../fit/subject.js';
import { descriptionOf, solve, type ModelParts } from '../model/compiled/parts.js';
import { createModel } from '../model/create.js';
import { CompiledModel } from '../model/model.js';
import type { Description } from '../model/spec/description.js';
import type { HyperSpec, Model, ModelSpec, Spec } from '../model/spec/types.js';
import { Unconstrained } from '../model/spec/unconstrained.js';
import { startCarrying } from '../regression/carried.js';
import { causedBy, noteOf, withMessage, type Note } from '../support/notes/note.js';
import { formulasIn } from './same-formulas.js';
import { checkSameMeaning } from './same-meaning.js';

const heldNote = (what: string): Note =>
  noteOf(
    'estimates-held',
    `${what} another fit, and these data do not change them. The latent values are those of these data alone.`,
  );

function checkAllowed({ hyper }: ModelParts, point: Float64Array): void {
  const fault = hyper.fault(point);
  if (fault) throw new RangeError(`The new model does not allow the fit's values. ${fault}`);
}

/** A doubt about the estimates stays a doubt wherever they are used. */
const doubtsOf = ({ notes }: Optimum | Fit): Note[] =>
  notes
    .filter(({ level }) => level === 'warning')
    .map((note) => ({ ...note, text: `Of the first fit: ${note.text}` }));

async function heldOptimum(from: ModelParts, optimum: Optimum, to: ModelParts): Promise<Optimum> {
  const { hyper: point } = await solveOptimum(from, optimum, undefined, 'value');
  checkAllowed(to, point);
  const [{ logMarginal, logMarginalError, solver, note }] = await solve(to, [point], [], { goal: 'value' });
  const notes = [
    ...descriptionOf(to).notes,
    heldNote('The hyperparameters are taken as known. They are the estimates of'),
    ...doubtsOf(optimum),
  ];
  if (note) {
    const failure = noteOf(
      'estimates-held',
      'The solver fails on these outcomes, so new ones can only be simulated.',
    );
    notes.push(causedBy(failure, 'The cause:', note));
  }
  const names = new Unconstrained(to.hyper).elements.map(({ name }) => name);
  const hyper = to.hyper.unflatten(point) as Optimum['hyper'];
  return {
    status: 'converged',
    hyper,
    logMarginal,
    ...(solver === 'iterative' && { logMarginalError }),
    standardErrors: to.hyper.unflatten(new Float64Array(point.length)) as Optimum['hyper'],
    covariance: {
      names,
      values: names.map(() => names.map(() => 0)),
      root: names.map(() => []),
      flat: names.map(() => []),
    },
    maxima: [],
    parameters: 0,
    aic: -2 * logMarginal,
    hasPrior: optimum.hasPrior,
    outcomes: to.problem.outcomes(),
    isHeld: true,
    iterations: 0,
    ...withMessage(notes),
  };
}

function heldFit(from: ModelParts, fit: Fit, to: ModelParts): Fit {
  checkSameData(from, fit);
  const contents = contentsFor(from, fit);
  if (fit.status !== 'complete')
    throw new TypeError(`The fit is not complete (${fit.status}). See its warnings.`);
  const chains = contents.chains.map((chain) => chain.map(({ hyper }) => ({ hyper })));
  for (const { hyper } of chains.flat()) checkAllowed(to, hyper);
  const held: FitContents = {
    ...contents,
    parts: to,
    space: new Unconstrained(to.hyper),
    // Draws of θ are those of the first subjects, and the evidence is for the first data.
    method: fit.method === 'joint' ? 'nuts' : fit.method,
    chains,
    logEvidence: undefined,
    integrated: undefined,
    remarks: [],
    diagnose: undefined,
    notes: [heldNote('The draws of the hyperparameters are those of'), ...doubtsOf(fit)],
  };
  return new Fit(held);
}

/** The model without its warning against being fitted, which every result would otherwise repeat. */
function forHolding(parts: ModelParts): ModelParts {
  const description = parts.spec.description as Description;
  const notes = description.notes.filter(({ code }) => code !== 'made-to-hold');
  return { ...parts, spec: { ...parts.spec, description: { ...description, notes } } };
}

async function heldIn(from: ModelParts, subject: Optimum | Fit, other: unknown): Promise<Optimum | Fit> {
  const to = forHolding(CompiledModel.partsOf(other));
  checkSameMeaning(from, to);
  return Fit.contentsOf(subject)
    ? heldFit(from, subject as Fit, to)
    : heldOptimum(from, subject as Optimum, to);
}

/** `make` must not wait, or a model that the program makes meanwhile would be taken for its own. */
function specFrom(from: ModelParts, make: () => Spec): ModelSpec {
  const stop = startCarrying(formulasIn(from));
  try {
    const spec: unknown = make();
    if (typeof (spec as Partial<Promise<unknown>> | undefined)?.then !== 'function') return spec as ModelSpec;
    // Nothing else will wait for it, and its failure would end the process.
    Promise.resolve(spec).catch(() => undefined);
    throw new TypeError(
      'The function given to carryOver must return a spec, and not a promise. Read the data first.',
    );
  } finally {
    stop();
  }
}

export interface Carried<Subject, H extends HyperSpec = HyperSpec> {
  /** The model of the new data, with the first one's options. Dispose of it when you have done with it. */
  readonly model: Model<H>;
  /** The estimates, held in it. */
  readonly subject: Subject;
}

/**
 * The subject as one of `other`, which is the same hand-written model on other data. Nothing is fitted. With the result,
 * `simulate` gives new subjects under the new design, and `predict` and `shrinkage` estimate those that it has data for.
 * With `make`, the other model is made here from the spec that it returns. Each `linearPredictor` that it calls keeps the
 * levels, centres and columns that it was fitted with, so the new data may be those of one subject.
 */
export function carryOver<H extends HyperSpec>(
  model: Model<H>,
  subject: Optimum<H>,
  other: Model<H>,
): Promise<Optimum<H>>;
export function carryOver<H extends HyperSpec>(model: Model<H>, subject: Fit, other: Model<H>): Promise<Fit>;
export function carryOver<H extends HyperSpec>(
  model: Model<H>,
  subject: Optimum<H> | Fit,
  other: Model<H>,
): Promise<Optimum<H> | Fit>;
export function carryOver<H extends HyperSpec, Subject extends Optimum<H> | Fit>(
  model: Model<H>,
  subject: Subject,
  make: () => Spec,
): Promise<Carried<Subject, H>>;
export async function carryOver(
  model: unknown,
  subject: Optimum | Fit,
  other: unknown,
): Promise<Optimum | Fit | Carried<Optimum | Fit>> {
  const from = CompiledModel.partsOf(model);
  if (typeof other !== 'function') return heldIn(from, subject, other);
  const made = await createModel(specFrom(from, other as () => Spec), from.options);
  try {
    return { model: made, subject: await heldIn(from, subject, made) };
  } catch (error) {
    made.dispose();
    throw error;
  }
}
