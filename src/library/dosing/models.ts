/** The two ways to give a model of the compartments. */
import type { Tensor } from '@tensorflow/tfjs';
import * as check from '../../support/checks.js';
import { broadcast, fill } from '../../trace/primitives.js';
import { toTensor, type TensorLike } from '../define.js';
import { tensorsIn, toleranceOf } from '../equations/calls.js';
import { byEquations, isLinear } from './by-equations.js';
import { closedForm, type Clearances } from './closed-form.js';
import type { Covariates } from './covariates.js';
import type { Design, System } from './design.js';
import { TIMING, type Timing } from './routes.js';

export interface Equations extends Timing {
  /** Each compartment's amount at a subject's first record, and after a reset. */
  readonly initial: readonly TensorLike[];
  /** It must work element by element. Infusions are added to it. */
  readonly derivative: (time: Tensor, amounts: Tensor[], covariates: Covariates) => readonly TensorLike[];
  /** The relative error that a step may have. 1e-7 if left out. */
  readonly tolerance?: number;
}

/** A function follows covariates that change. */
type Parameter = TensorLike | ((covariates: Covariates) => TensorLike);

export interface Linear extends Timing {
  /** The rate of absorption, if there is a depot. */
  readonly ka?: Parameter;
  /** The central compartment's clearance and volume. */
  readonly cl: Parameter;
  readonly v: Parameter;
  /** Those of a first and a second peripheral compartment. */
  readonly q?: Parameter;
  readonly vp?: Parameter;
  readonly q2?: Parameter;
  readonly vp2?: Parameter;
}

/** The errors of many cycles add up in a steady state, so records that have one get this share of the tolerance. */
const AT_STEADY_STATE = 0.1;

export function systemOfEquations(design: Design, model: Equations): System {
  check.checkKeys('solve: the model', model, ['initial', 'derivative', 'tolerance', ...TIMING]);
  check.callable('solve: derivative', model.derivative);
  const doses = design.subjects.flat().filter(({ dose }) => dose?.steady);
  const tolerance =
    toleranceOf('solve: tolerance', model.tolerance) * (doses.length > 0 ? AT_STEADY_STATE : 1);
  const initial = tensorsIn('solve: initial', model.initial).map((each) => design.parameter('initial', each));
  const { length } = initial;
  const { closure, changing } = design.reading('derivative', 1 + length, ([time, ...amounts], covariates) =>
    tensorsIn('solve: the result of derivative', model.derivative(time, amounts, covariates), length),
  );
  const added = doses.find(({ dose }) => dose?.steady === 2);
  if (added && !isLinear(closure, length, [...changing.values()]))
    throw design.sheet.fault(
      added.row,
      'an SS of 2 adds steady states, which holds only where the slopes are linear in the amounts.',
    );
  return {
    closure,
    changing,
    initial,
    timing: model,
    tolerance,
    kinetics: (lanes) => byEquations(closure, length, tolerance, lanes),
  };
}

const PARAMETERS = ['ka', 'cl', 'v', 'q', 'vp', 'q2', 'vp2'] as const;

const PERIPHERAL = [
  ['q', 'vp'],
  ['q2', 'vp2'],
] as const;

export function linearSystem(design: Design, model: Linear): System {
  check.checkKeys('linear: the model', model, [...PARAMETERS, ...TIMING]);
  const names = PARAMETERS.filter((name) => model[name] !== undefined);
  const peripheral = PERIPHERAL.filter((pair) => pair.some((name) => names.includes(name)));
  const needed: typeof names = ['cl', 'v', ...peripheral.flat()];
  if (names.includes('q2')) needed.push('q');
  const absent = needed.find((name) => !names.includes(name));
  if (absent) throw new TypeError(`linear needs ${absent}, beside ${names.join(', ') || 'the others'}.`);
  const { closure, changing } = design.reading('a parameter of linear', 0, (_, covariates) =>
    names.map((name) => {
      const given = model[name] as Parameter;
      return design.parameter(name, toTensor(name, typeof given === 'function' ? given(covariates) : given));
    }),
  );
  function clearancesOf(values: readonly Tensor[]): Clearances {
    const of = (name: (typeof names)[number]): Tensor => values[names.indexOf(name)];
    return {
      ka: of('ka'),
      cl: of('cl'),
      v: of('v'),
      peripheral: peripheral.map(([q, v]) => ({ q: of(q), v: of(v) })),
    };
  }
  return {
    closure,
    changing,
    initial: Array<Tensor>(Number(names.includes('ka')) + 1 + peripheral.length).fill(fill(0, [])),
    timing: model,
    absorption: names.includes('ka') ? closure.capturedBy(names.indexOf('ka')) : [],
    kinetics: (lanes) =>
      closedForm((covariates) =>
        clearancesOf(closure.call(covariates, lanes.of).map((value) => broadcast(value, [lanes.count]))),
      ),
  };
}
