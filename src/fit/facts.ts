/** A model's description in a few lines, to print with its fit. */
import { UNKNOWN_LINK, type ColumnDescription, type Description } from '../model/spec/description.js';
import { withCommas } from '../model/spec/limits.js';
import { listOf } from '../support/words.js';

const FORMULAS = { formula: 'Formula', zero: 'Extra zeros', dispersion: 'Dispersion' } as const;

const KINDS = { numbers: 'Numbers', logical: 'True or false', dates: 'Dates', labels: 'Labels' } as const;

const MOST_LISTED = { columns: 12, levels: 6, held: 8 };

function formulaLines(description: Description): string[] {
  return Object.entries(FORMULAS).flatMap(([part, title]) => {
    const text = description[part as keyof typeof FORMULAS];
    const isHurdle = part === 'zero' && description.likelihood?.isHurdle;
    return text === undefined ? [] : `${isHurdle ? 'Zeros' : title}: ${text}`;
  });
}

function likelihoodLines({ likelihood }: Description): string[] {
  if (!likelihood) return [];
  const { name, label = name, link, isDefault, remark } = likelihood;
  const linked = link === UNKNOWN_LINK ? '' : `, with the ${link} link`;
  const line = `Likelihood: ${label}${linked}${isDefault ? ' (the default)' : ''}`;
  return remark ? [line, remark] : [line];
}

function rowLines({ rows, terms }: Description): string[] {
  if (!rows) return [];
  const groups = new Set(
    terms.flatMap(({ groups }) => (groups ? `${groups.name} ${withCommas(groups.count)}` : [])),
  );
  const counts = groups.size > 0 ? `. Groups: ${[...groups].join(', ')}` : '';
  return [`Observations: ${withCommas(rows.fitted)}${counts}`];
}

function withLevels({ name, levels }: ColumnDescription): string {
  if (!levels) return name;
  const isShort = levels.length <= MOST_LISTED.levels;
  return `${name} (${isShort ? levels.join(', ') : `${withCommas(levels.length)} levels, the first ${levels[0]}`})`;
}

/** A Gaussian process reads nothing but numbers. */
function columnLines({ kind, columns }: Description): string[] {
  if (kind !== 'regression') return [];
  const lists = Object.entries(KINDS).flatMap(([own, title]) => {
    const names = columns.filter((column) => column.kind === own).map(withLevels);
    return names.length > 0 ? `${title}: ${listOf(names, MOST_LISTED.columns)}` : [];
  });
  return [lists.join('. ')];
}

function hyperLines({ hyper, hasJointPrior }: Description, isSampled: boolean): string[] {
  const held = hyper.flatMap(({ fixed }) =>
    Object.entries(fixed).map(([name, value]) => `${name} = ${Number(value.toPrecision(6))}`),
  );
  const priors = hyper.flatMap(({ name, prior }) =>
    prior && (isSampled || prior.counts === 'always') ? `${name} ~ ${prior.text}` : [],
  );
  if (hasJointPrior) priors.push("the model's own joint prior");
  return [
    ...(held.length > 0 ? [`Held fixed: ${listOf(held, MOST_LISTED.held)}`] : []),
    ...(priors.length > 0 ? [`Priors: ${priors.join('; ')}`] : []),
  ];
}

/** Nothing was chosen for a model that was written by hand. An optimum leaves out the priors that are only for sampling. */
export function factsOf(description: Description, subject: 'optimum' | 'posterior'): string[] {
  if (description.kind === 'custom') return [];
  return [
    ...formulaLines(description),
    ...likelihoodLines(description),
    ...columnLines(description),
    ...rowLines(description),
    ...new Set(description.terms.flatMap(({ summary }) => summary ?? [])),
    ...hyperLines(description, subject === 'posterior'),
  ];
}
