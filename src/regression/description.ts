/** The description of a regression. */
import type { Frame } from '../formula/frame.js';
import { showName } from '../formula/syntax.js';
import { asFactor, isFactor, type Vector } from '../formula/values.js';
import type {
  ColumnDescription,
  LikelihoodDescription,
  RowsDescription,
  SpecDescription,
} from '../model/spec/description.js';
import { digestOfText } from '../support/digest.js';
import { notesOnDefaults } from './defaults.js';
import type { FormulaModel } from './formula-model.js';
import { familyOf } from './outcome.js';
import { oneSided } from './rows.js';
import { notesOnSpannedGroups } from './spanned.js';

function remarkOnVariances({ companions, main }: FormulaModel): string {
  const known = `Each row has the known variance in ${companions.variances}.`;
  return main.terms.length > 0
    ? known
    : `${known} With no group term, all the rows share one true effect for given covariates.`;
}

function describeLikelihood(model: FormulaModel): LikelihoodDescription {
  const given = model.options.likelihood;
  const { outcome, data } = model.response;
  const remark = [model.response.remark, model.knownVariances && remarkOnVariances(model)]
    .filter(Boolean)
    .join(' ');
  const label = [
    `${outcome.isInflated && !outcome.isHurdle ? 'zero-inflated ' : ''}${familyOf(outcome.name)}`,
    outcome.isHurdle && 'hurdle',
    data.weights && 'weighted',
    data.censored && 'censored',
  ];
  return {
    name: typeof given === 'string' ? given : outcome.name,
    link: outcome.link.name,
    isDefault: given === undefined,
    ...(!outcome.mayBeDiscrete && { isDiscrete: Boolean(outcome.isDiscrete) }),
    ...(outcome.isHurdle && { isHurdle: true }),
    label: label.filter(Boolean).join(', '),
    ...(outcome.columns?.length && { reads: outcome.columns.map(({ name }) => name) }),
    ...(remark && { remark }),
  };
}

function describeColumns(frame: Frame): ColumnDescription[] {
  const all = frame.columnsRead().map(({ name, asLabels, value }): ColumnDescription => {
    if (!asLabels && !isFactor(value)) return { name, kind: (value as Vector).kind };
    return { name, kind: 'labels', levels: asFactor(value, oneSided(name, `~ ${showName(name)}`)).labels };
  });
  const distinct = new Map(all.map((column) => [`${column.kind} ${column.name}`, column]));
  const { names } = frame.columns;
  return [...distinct.values()].sort((a, b) => names.indexOf(a.name) - names.indexOf(b.name));
}

function describeRows({ rows, givenOutcome }: FormulaModel): RowsDescription {
  const { total, kept, incomplete, weightless } = rows;
  const counts = { given: total, fitted: kept.length, incomplete, weightless };
  return kept.length < total
    ? { ...counts, digest: digestOfText(JSON.stringify(givenOutcome().map(String))) }
    : counts;
}

export function describeRegression(model: FormulaModel): SpecDescription {
  const { texts, rows, main, predictors } = model;
  const { mean: formula, ...others } = Object.fromEntries(texts);
  return {
    kind: 'regression',
    formula,
    ...others,
    likelihood: describeLikelihood(model),
    rows: describeRows(model),
    columns: describeColumns(rows.frame),
    fixedEffects: {
      names: main.fixed.names,
      added: main.added,
      dropped: main.fixed.aliased,
      reml: main.reml,
    },
    terms: [...predictors.values()].flatMap(({ terms }) => terms.map((term) => term.description)),
    notes: [
      ...model.readingNotes,
      ...rows.frame.notes,
      ...(model.response.notes ?? []),
      ...notesOnSpannedGroups(model),
      ...notesOnDefaults(model, model.options.likelihood === undefined && !model.knownVariances),
    ],
  };
}
