/** `gp(x, …)`: a Gaussian process, exact, on k basis functions, or on near neighbours. */
import type { Frame } from '../../formula/frame.js';
import { errorAt, namesIn, show, showNumber, type Call } from '../../formula/syntax.js';
import { Conditioning, USUAL_NEIGHBOURS } from '../../laplace/vecchia/conditioning.js';
import { distinctIn, onSphere, pointsIn, type Points } from '../../laplace/vecchia/points.js';
import { Sites } from '../../laplace/vecchia/sites.js';
import * as covariances from '../../library/covariances/index.js';
import { LARGEST_ROOT } from '../../library/fields/kronecker.js';
import { lengthScalePrior } from '../../library/gaussian-process.js';
import * as priors from '../../library/priors.js';
import { LARGEST_GROUP, withCommas } from '../../model/spec/limits.js';
import type { ProcessDescription } from '../../model/spec/term-description.js';
import type { HyperOptions, Prior } from '../../model/spec/types.js';
import { rowMajor } from '../../support/arrays.js';
import { noteOf } from '../../support/notes/note.js';
import { largest, smallest, variance } from '../../support/statistics.js';
import { describeGroups, groupingsIn, groupsAt, type Grouping } from './groupings.js';
import { knotsAt, knotsOver } from './knots.js';
import { listed, onKnots } from './on-knots.js';
import { onNeighbours } from './on-neighbours.js';
import { largestGroupOf, unitsWithGroups, withGroups, withinGroups } from './process-groups.js';
import { settingsOf, type ProcessSettings } from './process-settings.js';
import type { Process, ProcessValues } from './process-values.js';
import { deviations, type LatentTerm, type Setting } from './term.js';
import { notePeriodsAsNumbers } from './timeline.js';

/** Cubics follow a process to about 1% of its sd if its length scale spans this many knots. */
const KNOTS_PER_LENGTH_SCALE = 3;

/** Past so many points, groups that have no more than so many others are not put in one dense matrix. */
const FEW_POINTS = 500;
const MOST_OTHERS = 30;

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

const sentenceOnGroups = ({ name, levels }: Grouping): string =>
  ` Each of the ${withCommas(levels.keys.length)} levels of ${name} has a process of its own, and they share the hyperparameters.`;

function pointsOf({ inputs, sphere }: ProcessSettings, frame: Frame, call: Call): Points {
  const plain = pointsIn(rowMajor(inputs.map((input) => frame.numbers(input))), inputs.length);
  try {
    return sphere ? onSphere(plain) : plain;
  } catch (error) {
    throw errorAt(call, (error as Error).message);
  }
}

/** Exact if it can be, unless the formula says otherwise. `rows` are the process's, with any groups. */
function valuesOf(
  process: Process,
  rows: Points,
  { call, settings, grouping }: WrittenProcess,
  columns: readonly Float64Array[],
): ProcessValues {
  const { inputs, kernel, k, isotropic, neighbours, latent } = settings;
  const copies = grouping?.levels.keys.length;
  function checkSize(count: number): void {
    if (count <= LARGEST_GROUP) return;
    const fewer = grouping ? LARGEST_ROOT : inputs.length > 1 ? 400 : 50;
    throw errorAt(
      call,
      `this needs ${withCommas(count)} latent values in one matrix, and the limit is ${withCommas(LARGEST_GROUP)}. Use ` +
        `fewer basis functions, as in ${process.text.slice(0, -1)}, k = ${fewer}).`,
    );
  }
  if (k) {
    const knots = knotsOver(
      columns.map((column) => [smallest(column), largest(column)] as const),
      k,
    );
    const size = knots.points.length;
    checkSize(size > LARGEST_ROOT ? size * (copies ?? 1) : size);
    return onKnots(process, knots, copies);
  }
  const mayBeExact = neighbours === undefined && !latent;
  // Groups that share a few inputs, as at a trial's visits, need only a small matrix each.
  if (grouping && mayBeExact && distinctIn(process.rows).firstRows.length <= LARGEST_ROOT)
    return onKnots(process, knotsAt(listed(process.rows)), copies);

  const whole = grouping ? withinGroups(process, rows) : process;
  const units =
    isotropic || inputs.length === 1 ? undefined : columns.map((column) => Math.sqrt(variance(column)));
  const sites = new Sites(rows, 'maximin', grouping ? unitsWithGroups(process.rows, units) : units);
  const { count } = sites.points;
  // With all the others of its group for neighbours, each point is exact at far less cost.
  const others = grouping ? largestGroupOf(sites.points) - 1 : Infinity;
  const hasSmallGroups = others <= MOST_OTHERS && count > FEW_POINTS;
  if ((mayBeExact && count <= LARGEST_GROUP && !hasSmallGroups) || kernel === 'periodic') {
    checkSize(count);
    return onKnots(whole, knotsAt(listed(sites.points)));
  }
  const asked = neighbours ?? (hasSmallGroups ? Math.max(others, 1) : USUAL_NEIGHBOURS);
  const conditioning = new Conditioning(sites, asked);
  return onNeighbours(whole, conditioning, {
    isSmooth: kernel !== 'matern12',
    isLatent: latent,
    hasWholeGroups: asked >= others,
  });
}

/** A process for all rows, or for one grouping. */
export interface WrittenProcess {
  readonly call: Call;
  readonly settings: ProcessSettings;
  readonly grouping?: Grouping;
}

/** One for each grouping, so `gp(x | a/b)` gives `gp(x | a)` and `gp(x | a:b)`. */
export function processesIn(call: Call, fitted: Frame): WrittenProcess[] {
  const settings = settingsOf(call, fitted);
  const groupings = settings.by ? groupingsIn(settings.by, fitted) : [undefined];
  return groupings.map((grouping) => ({ call, settings, grouping }));
}

function labelsOf(points: Points, grouping?: Grouping): string[] {
  return listed(points).map((point) => {
    const group = grouping ? `${grouping.levels.labels[point.pop() as number]}: ` : '';
    return group + point.map(showNumber).join(', ');
  });
}

/** `isFixed` says whether its groups are the levels of a fixed factor. */
export function gpTerm(written: WrittenProcess, setting: Setting, isFixed: boolean): LatentTerm {
  const { call, settings, grouping } = written;
  const { frame: fitted, names, scale } = setting;
  const { inputs, kernel, isotropic, period, sphere, hasBar } = settings;
  const columns = inputs.map((input) => fitted.numbers(input));
  columns.forEach((column, axis) => {
    if (smallest(column) === largest(column))
      throw errorAt(inputs[axis], `${show(inputs[axis])} does not vary.`);
  });
  const axes = inputs.map(show).join(', ');
  const text = `gp(${axes}${grouping ? `${hasBar ? ' |' : ', by ='} ${grouping.name}` : ''})`;
  const word = `gp ${axes} ${grouping?.name ?? ''}`;
  const [key, sd, rho] = ['', 'sd', 'rho'].map((role) => names.key(`${role} ${word}`));
  const extraName = { periodic: 'period', rationalQuadratic: 'shape' }[kernel as string];
  const extra = extraName && names.key(`${extraName} ${word}`);
  const positive = (roles: string[], samplingPrior?: Prior): HyperOptions => ({
    lower: 0,
    shape: roles.length > 1 ? [roles.length] : [],
    samplingPrior,
    labels: roles.map((role) => names.label(`${role}|${text}`)),
  });
  const places = pointsOf(settings, fitted, call);
  const rows = grouping ? withGroups(places, grouping.levels.codes) : places;
  // The periodic kernel's rho is a share of the period, and has no units.
  const lengths = period
    ? { prior: priors.logNormal(0, 1) }
    : lengthScalePrior({ values: places.values, shape: [places.count, places.axes] }, isotropic);
  const between: Process['between'] = (a, b, h) => covariances[kernel](a, b, h[sd], h[rho], h[extra ?? rho]);
  const values = valuesOf({ text, rows: places, between, sd: (h) => h[sd] }, rows, written, columns);
  const size = values.points.count;
  const isVecchia = values.description.approximation === 'vecchia';
  function pointsAt(frame: Frame): Points {
    if (frame === fitted) return rows;
    const points = pointsOf(settings, frame, call);
    return grouping ? withGroups(points, groupsAt(grouping, frame).codes) : points;
  }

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
    grouping,
    at: (frame) => ({ ...values.at(pointsAt(frame)), notes: grouping && groupsAt(grouping, frame).notes }),
    ...(isVecchia && { sparse: { sumsToZero: false }, pointsAt }),
    description: {
      text,
      field: key,
      kind: 'gp',
      ...(grouping && { groups: describeGroups(grouping, isFixed) }),
      process,
      summary: summaryOf(text, process, isDate, values.words) + (grouping ? sentenceOnGroups(grouping) : ''),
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
    labels: () => labelsOf(values.points, grouping),
    caveatsAt(h) {
      const scales = [h[rho]]
        .flat()
        .map((each) => Number(each) * (period ? Number(h[extra as string]) / (2 * Math.PI) : 1));
      const finer = (values.spacings ?? []).map(
        (step, axis) => (KNOTS_PER_LENGTH_SCALE * step) / scales[axis % scales.length],
      );
      if (!(largest(finer) > 1)) return [];
      const each = size / (grouping?.levels.keys.length ?? 1);
      const enough = Math.ceil(each * Math.min(largest(finer), 4) ** inputs.length);
      return [
        noteOf(
          'too-few-knots',
          `The ${each} basis functions of ${text} are too few for the length scale that was found. Raise k to ${enough} or more.`,
        ),
      ];
    },
  };
}
