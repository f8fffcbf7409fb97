/** `gp(x, …)`: a Gaussian process, exact or on k basis functions. */
import type { Tensor } from '@tensorflow/tfjs';
import { Entries } from '../../../kernels/sparse/matrix.js';
import type { Frame } from '../../formula/frame.js';
import { settingOf } from '../../formula/functions.js';
import {
  argumentsOf,
  errorAt,
  isOperation,
  namesIn,
  show,
  showNumber,
  withoutBrackets,
  type Call,
  type Expression,
} from '../../formula/syntax.js';
import { cholesky, choleskySolve } from '../../laplace/method/matrices.js';
import * as covariances from '../../library/covariances/index.js';
import * as fields from '../../library/fields/index.js';
import { KERNELS, lengthScalePrior } from '../../library/gaussian-process.js';
import * as priors from '../../library/priors.js';
import { LARGEST_GROUP, LARGEST_SWEEP, withCommas } from '../../model/spec/limits.js';
import type { ProcessDescription } from '../../model/spec/term-description.js';
import type { HyperOptions, Prior } from '../../model/spec/types.js';
import { rowMajor } from '../../support/arrays.js';
import { noteOf } from '../../support/notes/note.js';
import { largest, smallest } from '../../support/statistics.js';
import { fromValues, reshape } from '../../trace/primitives.js';
import { numbersTimes, take } from '../../trace/sparse.js';
import { knotsAt, knotsOver, STENCIL, type Knots } from './knots.js';
import { deviations, type Effect, type LatentTerm, type Named, type Setting } from './term.js';
import { notePeriodsAsNumbers } from './timeline.js';

/** White noise of this share of the sd keeps K's Cholesky factor, which predictions need, from failing. */
const JITTER = 1e-5;

const MOST_AXES_OF_A_GRID = 3;

/** Cubics follow a process to about 1% of its sd if its length scale spans this many knots. */
const KNOTS_PER_LENGTH_SCALE = 3;

function settingsOf(call: Call, frame: Frame) {
  const inputs = call.args.flatMap(({ name, value }) => (name ? [] : [value]));
  if (inputs.length === 0) throw errorAt(call, 'gp() needs at least one input.');
  const grouped = inputs.find((input) => isOperation(withoutBrackets(input), '|', '||'));
  if (grouped)
    throw errorAt(
      grouped,
      'gp() takes no groups. For a curve in each group, use a series such as rw2(t | g).',
    );
  const named = { ...call, args: call.args.filter(({ name }) => name) };
  const args = argumentsOf(named, ['kernel', 'k', 'isotropic', 'period'], 0);
  const kernel = args.kernel
    ? KERNELS.find((name) => show(args.kernel as Expression) === `"${name}"`)
    : 'matern52';
  if (!kernel) throw errorAt(args.kernel ?? call, `kernel must be one of "${KERNELS.join('", "')}".`);
  const [k, isotropic, period] = [args.k, args.isotropic, args.period].map(
    (each) => each && settingOf(each, frame),
  );
  if (kernel === 'periodic' ? !(Number(period) > 0) : period !== undefined)
    throw errorAt(
      args.period ?? call,
      'the periodic kernel needs a positive period, and no other takes one.',
    );
  if (k !== undefined && inputs.length > MOST_AXES_OF_A_GRID)
    throw errorAt(call, `k serves up to ${MOST_AXES_OF_A_GRID} inputs. Leave it out, or split the term.`);
  const fewest = STENCIL ** inputs.length;
  if (k !== undefined && !(Number.isInteger(k) && k >= fewest && k <= LARGEST_GROUP))
    throw errorAt(args.k ?? call, `k must be a whole number from ${fewest} to ${withCommas(LARGEST_GROUP)}.`);
  return { inputs, kernel, k, isotropic: Boolean(isotropic), period };
}

const pointsOf = (columns: readonly Float64Array[]): number[][] =>
  Array.from(columns[0], (_, row) => columns.map((column) => column[row]));

const tensorOf = ({ points }: Knots): Tensor => fromValues(points.flat(), [points.length, points[0].length]);

/** A period is known, as that of a year is, unless the user's `hyper` frees it. */
function heldAt(period: number, key: string, label: string): HyperOptions {
  const note = noteOf('period-held', `${label} is held at ${showNumber(period)}.`, [
    { option: 'fixed', of: key, value: false },
  ]);
  return { fixed: period, notes: [note] };
}

function summaryOf(text: string, process: ProcessDescription, isDate: boolean): string {
  const { inputs, kernel, isotropic, period, knots, approximation } = process;
  const settings = [
    `the ${kernel} kernel`,
    ...(period ? [`a period given as ${showNumber(period.value)}`] : []),
    ...(inputs.length > 1 && !period
      ? [isotropic ? 'one length scale' : 'a length scale for each input']
      : []),
  ];
  const count = withCommas(knots);
  const values = approximation
    ? `is interpolated between ${count} knots`
    : `is exact at its ${count} distinct inputs`;
  return `${text} has ${settings.join(' and ')}, ${isDate ? 'counts dates in days, ' : ''}and ${values}.`;
}

export function processTerm(call: Call, { frame: fitted, names, scale }: Setting): LatentTerm {
  const { inputs, kernel, k, isotropic, period } = settingsOf(call, fitted);
  const columns = inputs.map((input) => fitted.numbers(input));
  const ranges = columns.map((column, axis) => {
    const low = smallest(column);
    const high = largest(column);
    if (low === high) throw errorAt(inputs[axis], `${show(inputs[axis])} does not vary.`);
    return [low, high] as const;
  });
  const knots = k ? knotsOver(ranges, k) : knotsAt(pointsOf(columns));
  const size = knots.points.length;
  const text = `gp(${inputs.map(show).join(', ')})`;
  if (size > LARGEST_GROUP)
    throw errorAt(
      call,
      `this needs ${withCommas(size)} latent values in one matrix, and the limit is ${withCommas(LARGEST_GROUP)}. Use ` +
        `fewer basis functions, as in ${text.slice(0, -1)}, k = ${inputs.length > 1 ? 400 : 50}).`,
    );

  const [key, sd, rho] = ['', 'sd', 'rho'].map((role) => names.key(`${role} ${text}`));
  const extraName = { periodic: 'period', rationalQuadratic: 'shape' }[kernel as string];
  const extra = extraName && names.key(`${extraName} ${text}`);
  const positive = (roles: string[], samplingPrior?: Prior): HyperOptions => ({
    lower: 0,
    shape: roles.length > 1 ? [roles.length] : [],
    samplingPrior,
    labels: roles.map((role) => names.label(`${role}|${text}`)),
  });
  // The periodic kernel's rho is a share of the period, and has no units.
  const lengths = period
    ? { prior: priors.logNormal(0, 1) }
    : lengthScalePrior({ values: rowMajor(columns), shape: [fitted.rows, inputs.length] }, isotropic);

  const between = (a: Tensor, b: Tensor, h: Named): Tensor =>
    covariances[kernel](a, b, h[sd], h[rho], h[extra ?? rho]);
  function covariance(h: Named): Tensor {
    const x = tensorOf(knots);
    return between(x, x, h).add(covariances.whiteNoise(x, x, h[sd].mul(JITTER)));
  }

  /** Points that the knots do not cover take the process's conditional mean and variance, given the knots. */
  function at(frame: Frame): Effect {
    const points = pointsOf(inputs.map((input) => frame.numbers(input)));
    const stencils = points.map((point) => knots.stencilAt(point));
    const others = knotsAt(points.filter((_, row) => !stencils[row]));
    const count = others.points.length;
    if (count * size > LARGEST_SWEEP)
      throw new RangeError(
        `${text} can predict ${withCommas(Math.floor(LARGEST_SWEEP / size))} new inputs at a time, but there are ${withCommas(count)}.`,
      );
    const known = new Entries();
    const unknown = new Entries();
    stencils.forEach((stencil, row) => {
      for (const [knot, weight] of stencil ?? others.stencilAt(points[row]) ?? [])
        (stencil ? known : unknown).add(row, knot, weight);
    });
    const S = known.matrix(frame.rows, size);
    const T = unknown.matrix(frame.rows, count);
    if (count === 0) return { mean: (theta) => (k ? numbersTimes(S, theta) : take(theta, S.columns)) };
    const cross = (h: Named): Tensor => between(tensorOf(knots), tensorOf(others), h);
    return {
      weights: (h) =>
        reshape(choleskySolve(cholesky(covariance(h).expandDims(0), 0).factor, cross(h).expandDims(0)), [
          size,
          count,
        ]),
      mean: (theta, _, weights) =>
        numbersTimes(S, theta).add(
          numbersTimes(
            T,
            theta
              .expandDims(0)
              .matMul(weights as Tensor)
              .flatten(),
          ),
        ),
      variance: (h, weights) =>
        numbersTimes(
          T,
          h[sd]
            .square()
            .sub(
              cross(h)
                .mul(weights as Tensor)
                .sum(0),
            )
            .maximum(0),
        ),
    };
  }

  const process: ProcessDescription = {
    inputs: inputs.map(show),
    kernel,
    isotropic: !('shape' in lengths),
    ...(period && { period: { value: period, hyper: extra as string } }),
    knots: size,
    ...(k && { approximation: 'cubic interpolation' }),
  };
  const isDate = inputs.some((input) => fitted.variable(input).kind === 'dates');
  for (const input of inputs) notePeriodsAsNumbers(input, text, fitted);
  return {
    key,
    text,
    at,
    description: { text, field: key, kind: 'gp', process, summary: summaryOf(text, process, isDate) },
    inputs: [...new Set(inputs.flatMap(namesIn))],
    hyper: {
      [sd]: deviations([names.label(`sd|${text}`)], scale),
      [rho]: positive(
        'shape' in lengths ? inputs.map((input) => `rho_${show(input)}`) : ['rho'],
        lengths.prior,
      ),
      ...(extra && {
        [extra]: period
          ? {
              ...positive([extraName], priors.logNormal(Math.log(period), 0.05)),
              ...heldAt(period, extra, `The period of ${text}`),
            }
          : positive([extraName], priors.logNormal(0, 1)),
      }),
    },
    field: (h) => fields.process(() => covariance(h)),
    labels: () => knots.points.map((point) => point.map(showNumber).join(', ')),
    caveatsAt(h) {
      const scales = [h[rho]]
        .flat()
        .map((each) => Number(each) * (period ? Number(h[extra as string]) / (2 * Math.PI) : 1));
      const finer = (knots.spacings ?? []).map(
        (step, axis) => (KNOTS_PER_LENGTH_SCALE * step) / scales[axis % scales.length],
      );
      if (!(largest(finer) > 1)) return [];
      const enough = Math.ceil(size * Math.min(largest(finer), 4) ** inputs.length);
      return [
        noteOf(
          'too-few-knots',
          `The ${size} basis functions of ${text} are too few for the length scale that was found. Raise k to ${enough} or more.`,
        ),
      ];
    },
  };
}
