/** Reads and checks one entry of a spec's `hyper`. */
import { sameShape, sizeOf, type Shape } from '../../../kernels/memory.js';
import { showShape } from '../../graph/node.js';
import { readShaped, subscripts, toDense } from '../../support/arrays.js';
import * as check from '../../support/checks.js';
import { sum } from '../../support/statistics.js';
import { faultIn, type Domain } from './constraints.js';
import { rowOfFixed } from './transforms/correlation.js';
import type { HyperOptions, Prior } from './types.js';

export interface Declaration extends Domain {
  readonly name: string;
  readonly size: number;
  readonly prior?: Prior;
  /** Whether `optimize` leaves the prior out. */
  readonly isPriorForSampling: boolean;
  readonly labels?: readonly string[];
  readonly init?: Float64Array;
  /** NaN where the element is free. */
  readonly fixed: Float64Array;
  /** No element is free. */
  readonly isFixed: boolean;
}

const isPrior = (value: unknown): value is Prior => typeof (value as Prior | null)?.logDensity === 'function';

const checkPrior = check.satisfying('a prior, such as priors.normal(0, 1)', isPrior);

/** `alpha`, `beta[0]`, or the element's label. */
export const nameOfElement = ({ name, shape, labels }: Declaration, i: number): string =>
  labels?.[i] ?? name + subscripts(i, shape);

const OPTION_CHECKS = {
  prior: checkPrior,
  samplingPrior: checkPrior,
  notes: check.satisfying('a list of notes', Array.isArray),
  labels: check.satisfying(
    'an array of names',
    (labels) => Array.isArray(labels) && labels.every((label) => typeof label === 'string' && label !== ''),
  ),
  shape: check.satisfying(
    'an array of positive whole numbers',
    (shape) => Array.isArray(shape) && shape.every((extent) => Number.isInteger(extent) && extent > 0),
  ),
  lower: check.anything,
  upper: check.anything,
  init: check.anything,
  fixed: check.anything,
  correlation: check.wholeFrom(1),
  ordered: check.boolean,
  simplex: check.boolean,
};

const NATURAL_BOUNDS = { correlation: [-1, 1], simplex: [0, 1], ordered: [-Infinity, Infinity] };

/** Nested arrays with each entry replaced. */
const mapEntries = (value: unknown, f: (entry: unknown) => unknown): unknown =>
  Array.isArray(value) ? Array.from(value, (part) => mapEntries(part, f)) : f(value);

const isFreeMark = (entry: unknown): boolean => entry === undefined || entry === null || entry === false;

/** `fixed` with zeros in place of its marks. */
const fixedNumbers = (fixed: unknown): unknown =>
  mapEntries(fixed, (entry) => (isFreeMark(entry) || entry === true ? 0 : entry));

function constraintOf(label: string, options: HyperOptions): Domain['constraint'] {
  const named = (['correlation', 'ordered', 'simplex'] as const).filter(
    (key) => options[key] || (key !== 'ordered' && options.prior?.[key]),
  );
  if (named.length > 1) throw new TypeError(`${label} can be only one of ${named.join(' and ')}.`);
  return named[0];
}

function shapeOf(label: string, options: HyperOptions, constraint: Domain['constraint']): Shape {
  const { shape, fixed, init, lower, upper, prior } = options;
  if (constraint === 'correlation') {
    const k = options.correlation ?? prior?.correlation ?? 0;
    if ((prior?.correlation ?? k) === k && sameShape(shape ?? [k, k], [k, k])) return [k, k];
    throw new TypeError(
      `${label} is a ${k} × ${k} correlation matrix, but its shape or prior has another size.`,
    );
  }
  const hints = [fixedNumbers(fixed), init, lower, upper, constraint && prior?.typical];
  const found = shape ?? toDense(label, hints.find(check.isList) ?? 0).shape;
  if (!constraint || found.length === 1) return found;
  throw new TypeError(
    `${label} is ${constraint === 'simplex' ? 'a simplex' : 'ordered'}, so it needs a \`shape\` of [k], but has ${showShape(found)}.`,
  );
}

function domainOf(label: string, options: HyperOptions): Domain {
  const constraint = constraintOf(label, options);
  const shape = shapeOf(label, options, constraint);
  const natural = NATURAL_BOUNDS[constraint ?? 'ordered'];
  const [lower, upper] = (['lower', 'upper'] as const).map((key, side) => {
    const given = readShaped(`${label}.${key}`, options[key] ?? natural[side], shape, true);
    given.forEach((bound, i) => check.number(`${label}.${key}${subscripts(i, shape)}`, bound));
    const tightest = side === 0 ? Math.max : Math.min;
    const bounds = given.map((bound) => tightest(bound, natural[side], options.prior?.[key] ?? bound));
    if (constraint === 'ordered' && bounds.some((bound) => bound !== bounds[0]))
      throw new TypeError(`${label} is ordered, so its ${key} bound must be one number for all elements.`);
    if (constraint && constraint !== 'ordered' && bounds.some((bound) => bound !== natural[side]))
      throw new TypeError(
        `${label} has the bounds of a ${constraint}, which neither \`${key}\` nor a prior may narrow.`,
      );
    return bounds;
  });
  const tight = lower.findIndex((bound, i) => !(bound < upper[i]));
  if (tight < 0) return { shape: [...shape], lower, upper, constraint };
  throw new RangeError(
    `${label}${subscripts(tight, shape)} has no room between its bounds, ${lower[tight]} and ${upper[tight]}.`,
  );
}

/** The fixed values, with NaN for free elements. Those that a constraint leaves no choice for are filled in. */
function fixedOf(label: string, { fixed }: HyperOptions, domain: Domain, init?: Float64Array): Float64Array {
  const { shape, constraint } = domain;
  const marked = (holds: (entry: unknown) => boolean): Float64Array =>
    ArrayBuffer.isView(fixed)
      ? new Float64Array(sizeOf(shape))
      : readShaped(
          `${label}.fixed`,
          mapEntries(fixed, (entry) => Number(holds(entry))),
          shape,
          true,
        );
  const given = readShaped(`${label}.fixed`, fixedNumbers(fixed), shape, true);
  const isFree = marked(isFreeMark);
  const isAtInit = marked((entry) => entry === true);
  if (!init && isAtInit.includes(1)) throw new TypeError(`${label} is fixed, so it needs an init.`);
  const unknown = given.findIndex(Number.isNaN);
  if (unknown >= 0)
    throw check.misuse(
      `${label}.fixed${subscripts(unknown, shape)}`,
      'a number, or null to leave it free',
      NaN,
    );
  const values = given.map((value, i) => (isFree[i] ? NaN : init && isAtInit[i] ? init[i] : value));
  const free = [...values.keys()].filter((i) => isFree[i]);
  if (constraint === 'simplex' && free.length === 1)
    values[free[0]] = 1 - sum(values.filter((_, i) => !isFree[i]));
  if (constraint !== 'correlation') return values;
  const [k] = shape;
  return values.map((value, at) =>
    Number.isNaN(value) ? (at % (k + 1) === 0 ? 1 : values[(at % k) * k + Math.floor(at / k)]) : value,
  );
}

/** What keeps the free elements from finding room beside the fixed ones, if anything. */
export function faultInFixed(label: string, fixed: Float64Array, domain: Domain): string | undefined {
  const { shape, lower, upper, constraint } = domain;
  const isFree = Array.from(fixed, Number.isNaN);
  const held = fixed.filter((_, i) => !isFree[i]);
  if (constraint === 'simplex' && sum(held) >= 1)
    return `The fixed elements of ${label} sum to ${sum(held)}, which leaves nothing for the others.`;
  if (constraint === 'ordered') {
    const edges = [...(isFree[0] ? [lower[0]] : []), ...held, ...(isFree.at(-1) ? [upper[0]] : [])];
    if (edges.some((edge, i) => edge <= edges[i - 1]))
      return `The fixed elements of ${label} must increase, and leave room for the others.`;
  }
  if (constraint !== 'correlation') return undefined;
  const [k] = shape;
  if (rowOfFixed(k, isFree) === undefined)
    return `The fixed correlations of ${label} must all be in one variable's row. For other patterns, declare a matrix for each block.`;
  const isWrong = (value: number, at: number): boolean =>
    at % (k + 1) === 0
      ? value !== 1
      : Math.abs(value) === 1 || value !== fixed[(at % k) * k + Math.floor(at / k)];
  return fixed.some((value, at) => !isFree[at] && isWrong(value, at))
    ? `The fixed elements of ${label} must be symmetric, with 1 on the diagonal and nowhere else.`
    : undefined;
}

export function readDeclaration(name: string, spec: unknown): Declaration {
  const label = `hyper.${name}`;
  if (!isPrior(spec)) check.checkOptions(label, spec, OPTION_CHECKS);
  const given: HyperOptions = isPrior(spec) ? { prior: spec } : (spec as HyperOptions);
  const options = { ...given, prior: given.prior ?? given.samplingPrior };
  const domain = domainOf(label, options);
  const { shape, lower, upper, constraint } = domain;
  const { prior, labels } = options;
  if (labels && labels.length !== sizeOf(shape))
    throw check.misuse(`${label}.labels`, `${sizeOf(shape)} names, one for each element`, labels);
  if (prior)
    readShaped(`Each argument of the prior of ${label} (give it a \`shape\`?)`, prior.typical, shape, true);
  const init =
    options.init === undefined ? undefined : readShaped(`${label}.init`, options.init, shape, true);
  const fixed = fixedOf(label, options, domain, init);
  const isFixed = !fixed.some(Number.isNaN);

  for (const [key, values] of Object.entries({ init, fixed })) {
    values?.forEach((x, i) => {
      const isFree = Number.isNaN(fixed[i]);
      const isInside = isFree
        ? x > lower[i] && x < upper[i]
        : x >= lower[i] && x <= upper[i] && Number.isFinite(x);
      if (isInside || (isFree && values === fixed)) return;
      throw check.misuse(`${label}.${key}${subscripts(i, shape)}`, `between ${lower[i]} and ${upper[i]}`, x);
    });
  }
  const fault =
    (isFixed ? faultIn(`${label}.fixed`, fixed, domain) : faultInFixed(label, fixed, domain)) ??
    (init && constraint && faultIn(`${label}.init`, init, domain));
  if (fault) throw new RangeError(fault);
  const isPriorForSampling = prior !== given.prior;
  return { ...domain, name, size: sizeOf(shape), prior, isPriorForSampling, labels, init, fixed, isFixed };
}
