/** `gp(x, …)`: a Gaussian process, exact, on k basis functions, or on near neighbours. */
import type { Frame } from '../../formula/frame.js';
import { errorAt, namesIn, show, showNumber, type Call } from '../../formula/syntax.js';
import { Conditioning, USUAL_NEIGHBOURS } from '../../laplace/vecchia/conditioning.js';
import { onSphere, pointsIn, type Points } from '../../laplace/vecchia/points.js';
import { Sites } from '../../laplace/vecchia/sites.js';
import * as covariances from '../../library/covariances/index.js';
import { lengthScalePrior } from '../../library/gaussian-process.js';
import * as priors from '../../library/priors.js';
import { LARGEST_GROUP, withCommas } from '../../model/spec/limits.js';
import type { ProcessDescription } from '../../model/spec/term-description.js';
import type { HyperOptions, Prior } from '../../model/spec/types.js';
import { rowMajor } from '../../support/arrays.js';
import { noteOf } from '../../support/notes/note.js';
import { largest, smallest, variance } from '../../support/statistics.js';
import { knotsAt, knotsOver } from './knots.js';
import { listed, onKnots } from './on-knots.js';
import { onNeighbours } from './on-neighbours.js';
import { settingsOf, type ProcessSettings } from './process-settings.js';
import type { Process, ProcessValues } from './process-values.js';
import { deviations, type LatentTerm, type Setting } from './term.js';
import { notePeriodsAsNumbers } from './timeline.js';

/** Cubics follow a process to about 1% of its sd if its length scale spans this many knots. */
const KNOTS_PER_LENGTH_SCALE = 3;

/** A period is known, as that of a year is, unless the user's `hyper` frees it. */
function heldAt(period: number, key: string, label: string): HyperOptions {
  const note = noteOf('period-held', `${label} is held at ${showNumber(period)}.`, [
    { option: 'fixed', of: key, value: false },
  ]);
  return { fixed: period, notes: [note] };
}

function summaryOf(text: string, process: ProcessDescription, isDate: boolean, values: string): string {
  const { inputs, kernel, isotropic, period, sphere, neighbours } = process;
  const settings = [
    `the ${kernel} kernel`,
    ...(period ? [`a period given as ${showNumber(period.value)}`] : []),
    ...(inputs.length > 1 && !period
      ? [isotropic ? 'one length scale' : 'a length scale for each input']
      : []),
  ];
  const clauses = [
    `${text} has ${settings.join(' and ')}`,
    ...(isDate ? ['counts dates in days'] : []),
    ...(sphere ? ['measures chords of the Earth in kilometres'] : []),
    ...(neighbours && !isotropic ? ["finds neighbours in units of each input's sd"] : []),
  ];
  return `${clauses.join(', ')}, and ${values}.`;
}

function pointsOf({ inputs, sphere }: ProcessSettings, frame: Frame, call: Call): Points {
  const plain = pointsIn(rowMajor(inputs.map((input) => frame.numbers(input))), inputs.length);
  try {
    return sphere ? onSphere(plain) : plain;
  } catch (error) {
    throw errorAt(call, (error as Error).message);
  }
}

/** Exact if it can be, unless the formula says otherwise. */
function valuesOf(
  process: Process,
  settings: ProcessSettings,
  columns: readonly Float64Array[],
  call: Call,
): ProcessValues {
  const { text, rows } = process;
  const { inputs, kernel, k, isotropic, neighbours, latent } = settings;
  function checked(values: ProcessValues): ProcessValues {
    const { count } = values.points;
    if (count <= LARGEST_GROUP) return values;
    throw errorAt(
      call,
      `this needs ${withCommas(count)} latent values in one matrix, and the limit is ${withCommas(LARGEST_GROUP)}. Use ` +
        `fewer basis functions, as in ${text.slice(0, -1)}, k = ${inputs.length > 1 ? 400 : 50}).`,
    );
  }
  if (k) {
    const ranges = columns.map((column) => [smallest(column), largest(column)] as const);
    return checked(onKnots(process, knotsOver(ranges, k)));
  }
  const units =
    isotropic || inputs.length === 1 ? undefined : columns.map((column) => Math.sqrt(variance(column)));
  const sites = new Sites(rows, 'maximin', units);
  const isSmall = sites.points.count <= LARGEST_GROUP && neighbours === undefined && !latent;
  if (isSmall || kernel === 'periodic') return checked(onKnots(process, knotsAt(listed(sites.points))));
  const conditioning = new Conditioning(sites, neighbours ?? USUAL_NEIGHBOURS);
  return onNeighbours(process, conditioning, { isSmooth: kernel !== 'matern12', isLatent: latent });
}

export function processTerm(call: Call, { frame: fitted, names, scale }: Setting): LatentTerm {
  const settings = settingsOf(call, fitted);
  const { inputs, kernel, isotropic, period, sphere } = settings;
  const columns = inputs.map((input) => fitted.numbers(input));
  columns.forEach((column, axis) => {
    if (smallest(column) === largest(column))
      throw errorAt(inputs[axis], `${show(inputs[axis])} does not vary.`);
  });
  const text = `gp(${inputs.map(show).join(', ')})`;
  const [key, sd, rho] = ['', 'sd', 'rho'].map((role) => names.key(`${role} ${text}`));
  const extraName = { periodic: 'period', rationalQuadratic: 'shape' }[kernel as string];
  const extra = extraName && names.key(`${extraName} ${text}`);
  const positive = (roles: string[], samplingPrior?: Prior): HyperOptions => ({
    lower: 0,
    shape: roles.length > 1 ? [roles.length] : [],
    samplingPrior,
    labels: roles.map((role) => names.label(`${role}|${text}`)),
  });
  const rows = pointsOf(settings, fitted, call);
  // The periodic kernel's rho is a share of the period, and has no units.
  const lengths = period
    ? { prior: priors.logNormal(0, 1) }
    : lengthScalePrior({ values: rows.values, shape: [rows.count, rows.axes] }, isotropic);
  const between: Process['between'] = (a, b, h) => covariances[kernel](a, b, h[sd], h[rho], h[extra ?? rho]);
  const values = valuesOf({ text, rows, between, sd: (h) => h[sd] }, settings, columns, call);
  const size = values.points.count;
  const isVecchia = values.description.approximation === 'vecchia';
  const pointsAt = (frame: Frame): Points => (frame === fitted ? rows : pointsOf(settings, frame, call));

  const process: ProcessDescription = {
    inputs: inputs.map(show),
    kernel,
    isotropic: !('shape' in lengths),
    ...(period && { period: { value: period, hyper: extra as string } }),
    ...(sphere && { sphere }),
    knots: size,
    ...values.description,
  };
  const isDate = inputs.some((input) => fitted.variable(input).kind === 'dates');
  for (const input of inputs) notePeriodsAsNumbers(input, text, fitted);
  return {
    key,
    text,
    at: (frame) => values.at(pointsAt(frame)),
    ...(isVecchia && { sparse: { sumsToZero: false }, pointsAt }),
    description: {
      text,
      field: key,
      kind: 'gp',
      process,
      summary: summaryOf(text, process, isDate, values.words),
    },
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
    field: (h) => values.field(h),
    labels: () => listed(values.points).map((point) => point.map(showNumber).join(', ')),
    caveatsAt(h) {
      const scales = [h[rho]]
        .flat()
        .map((each) => Number(each) * (period ? Number(h[extra as string]) / (2 * Math.PI) : 1));
      const finer = (values.spacings ?? []).map(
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
