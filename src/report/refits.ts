/** What a report says of a bootstrap, and of many outcomes. It draws nothing. */
import type { BootstrapComparison } from '../refits/bootstrap/compare.js';
import type { Bootstrap } from '../refits/bootstrap/summary.js';
import { byCoefficient, type OutcomeFit, type TidyRow } from '../refits/estimates.js';
import { noteOf, type Note } from '../support/notes/note.js';
import { brief, endsOf, percent } from '../support/printing.js';
import { listOf } from '../support/words.js';
import type { Report } from './page.js';

type Table = Report['tables'][number];

function bootstrapTable({ summary, level }: Bootstrap): Table {
  const limits = endsOf(level);
  const rows = Object.entries(summary).map(
    ([name, { estimate, bias, standardError, lower, upper, mcse }]) => [
      name,
      ...[estimate, bias, standardError, lower, upper].map(brief),
      Number.isFinite(mcse) ? mcse.toPrecision(2) : '-',
    ],
  );
  return {
    title: 'Bootstrap',
    rows: [['', 'Estimate', 'Bias', 'Std. error', ...limits, 'MC error'], ...rows],
  };
}

const countOf = (kept: number, failures: number, seed: number): string =>
  `${kept + failures} refits with seed ${seed}, of which ${failures} failed.`;

/** `facts` say what was fitted. */
export function bootstrapReport(bootstrap: Bootstrap, facts: readonly string[]): Report {
  const { draws, failures, seed, notes } = bootstrap;
  const kept = Object.values(draws)[0]?.length ?? 0;
  return {
    title: 'Parametric bootstrap',
    facts: [
      ...facts,
      `${countOf(kept, failures, seed)} The intervals are their percentiles, and MC error is that of the limits.`,
    ],
    notes,
    tables: [bootstrapTable(bootstrap)],
    draws: Object.fromEntries(
      Object.entries(draws).map(([name, all]) => [name, [all.filter(Number.isFinite)]]),
    ),
  };
}

export function comparisonReport(comparison: BootstrapComparison, facts: readonly string[]): Report {
  const { statistic, degreesOfFreedom, pValue, mcse, chiSquaredPValue, draws, failures, seed, notes } =
    comparison;
  const rows = [
    ['', 'Statistic', 'df', 'p', 'MC error'],
    ['Bootstrap', brief(statistic), '', pValue.toPrecision(3), mcse.toPrecision(2)],
    ['Chi-squared', brief(statistic), String(degreesOfFreedom), chiSquaredPValue.toPrecision(3), ''],
  ];
  return {
    title: 'Likelihood-ratio test by the parametric bootstrap',
    facts: [
      ...facts,
      `${countOf(draws.length, failures, seed)} The data were simulated from the smaller model.`,
    ],
    notes,
    tables: [{ title: 'Test', rows }],
    draws: { statistic: [draws] },
  };
}

/** One for each kind of note that some fits have, with the words of the first. */
function notesOnFits(fits: readonly OutcomeFit[]): Note[] {
  const byCode = new Map<Note['code'], { first: Note; outcomes: Set<string> }>();
  for (const { outcome, notes } of fits)
    for (const note of notes) {
      const found = byCode.get(note.code) ?? { first: note, outcomes: new Set() };
      byCode.set(note.code, found);
      found.outcomes.add(outcome);
    }
  return [...byCode.values()].map(({ first, outcomes }) => {
    const [example] = outcomes;
    const which = outcomes.size === fits.length ? 'All' : `${outcomes.size} of`;
    const text = `${which} ${fits.length} outcomes (${first.code}), such as ${example}: ${first.text}`;
    return { ...first, text };
  });
}

const RATES = [0.01, 0.05, 0.1];
const MOST_LISTED = 10;

const smallestOf = (name: string, family: readonly TidyRow[]): Table => ({
  title: `Smallest p-values of ${name}`,
  rows: [
    ['', 'Estimate', 'Std. error', 'p', 'FDR', 'Warnings'],
    ...family
      .filter(({ p }) => !Number.isNaN(p))
      .sort((a, b) => a.p - b.p)
      .slice(0, MOST_LISTED)
      .map(({ fit, estimate, standardError, p, fdr }) => [
        fit.outcome,
        brief(estimate),
        brief(standardError),
        p.toPrecision(2),
        Number.isNaN(fdr) ? '-' : fdr.toPrecision(2),
        listOf(fit.notes.filter(({ level }) => level === 'warning').map(({ code }) => code)) || '',
      ]),
  ],
});

const RATES_IN_WORDS =
  "The false-discovery rates are Benjamini and Hochberg's, for each coefficient over the outcomes that have a p-value for it.";

const noteOnTests = (rows: readonly TidyRow[]): Note =>
  rows.some(({ df }) => df !== undefined)
    ? noteOf(
        'satterthwaite',
        `The fixed effects' p-values are from t, with Satterthwaite's degrees of freedom. ${RATES_IN_WORDS}`,
      )
    : noteOf(
        'wald-tests',
        `Each p-value is from z = estimate / standard error, which is too hopeful for an effect that rests on few groups. ${RATES_IN_WORDS}`,
      );

/** The coefficients that are shown one by one. */
export const shownIn = (rows: readonly TidyRow[]): [string, TidyRow[]][] =>
  [...byCoefficient(rows)].filter(([name]) => !name.endsWith('(Intercept)')).slice(0, MOST_LISTED);

export function outcomesReport(
  fits: readonly OutcomeFit[],
  rows: readonly TidyRow[],
  facts: readonly string[],
  notes: readonly Note[],
): Report {
  const converged = fits.filter(({ status }) => status === 'converged').length;
  const discoveries = [...byCoefficient(rows)].map(([name, family]) => [
    name,
    String(family.filter(({ p }) => !Number.isNaN(p)).length),
    ...RATES.map((rate) =>
      family.every(({ fdr }) => Number.isNaN(fdr))
        ? '-'
        : String(family.filter(({ fdr }) => fdr <= rate).length),
    ),
  ]);
  return {
    title: 'One model for many outcomes',
    facts: [
      ...facts,
      `Outcomes: ${fits.length}. Converged: ${converged}. Failed: ${fits.length - converged}`,
    ],
    notes: [...notes, noteOnTests(rows), ...notesOnFits(fits)],
    tables: [
      {
        title: 'Discoveries',
        rows: [['', 'Tests', ...RATES.map((rate) => `FDR ≤ ${percent(rate)}`)], ...discoveries],
      },
      ...shownIn(rows).map(([name, family]) => smallestOf(name, family)),
    ],
  };
}
