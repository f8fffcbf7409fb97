/** A test of each term of a regression's fixed effects. */
import { orthogonalised, principalRows } from '../../algorithms/rows.js';
import { dot } from '../../algorithms/vectors.js';
import type { Optimum } from '../../fit/optimum.js';
import { CompiledModel } from '../../model/model.js';
import type { HyperSpec, Model } from '../../model/spec/types.js';
import * as check from '../../support/checks.js';
import { noteOf, type Note } from '../../support/notes/note.js';
import { brief, printingAs, shownDf, shownP, type Tables } from '../../support/printing.js';
import type { Watching } from '../../support/progress.js';
import { sum } from '../../support/statistics.js';
import { chiSquaredTail, fTail } from '../../support/tails.js';
import { listOf } from '../../support/words.js';
import type { FormulaModel } from '../formula-model.js';
import { isSmooth } from '../smooths/smooth.js';
import { axesOfTerm } from './cells.js';
import { hypothesesOf, type Hypothesis } from './hypotheses.js';
import { combinationsOf, isLinearNormal, statisticOf, sumOfRows, type Sampling } from './sampling.js';
import { doubtsAbout, formulaModelOf, noteOnDegrees, ownOptimum, samplingOf } from './subject.js';

export interface AnovaOptions extends Pick<Watching, 'signal'> {
  /** 3, the default, tests a term with all the others in the model. 2 leaves out those that contain it. */
  readonly type?: 2 | 3;
}

export interface TermTest {
  readonly term: string;
  readonly df: number;
  /** Satterthwaite's, or infinite for χ². */
  readonly denominatorDf: number;
  /** F for a normal likelihood, and otherwise Wald's χ². NaN if the data cannot test the term. */
  readonly statistic: number;
  readonly pValue: number;
}

/** A row for each term. It prints as a table. */
export type Anova = TermTest[] & {
  readonly type: 2 | 3;
  readonly test: 'F' | 'chi-squared';
  readonly notes: Note[];
};

/** Of the F whose mean is that of the mean of these squared t statistics (Fai and Cornelius 1996). */
function denominatorOf(df: readonly number[]): number {
  if (df.every((each) => Math.abs(each - df[0]) < 1e-8 * each)) return df[0];
  if (df.some((each) => each <= 2)) return 2;
  return 2 + (2 * df.length) / sum(df.map((each) => 2 / (each - 2)));
}

async function testOf({ term, combinations }: Hypothesis, sampling: Sampling): Promise<TermTest> {
  const df = combinations.length;
  if (df === 0) return { term, df, denominatorDf: NaN, statistic: NaN, pValue: NaN };
  // F's degrees of freedom come from the principal axes. For χ², any independent combinations serve.
  const rows = (sampling.logRates ? principalRows : orthogonalised)(
    combinations.map((source) => ({ source, image: sumOfRows(sampling.root, source) })),
  );
  const independent = await combinationsOf(
    sampling,
    rows.map(({ source }) => source),
  );
  const statistics = Float64Array.from(independent, statisticOf);
  const chiSquared = rows.length === df ? dot(statistics, statistics) : NaN;
  if (!sampling.logRates)
    return {
      term,
      df,
      denominatorDf: Infinity,
      statistic: chiSquared,
      pValue: chiSquaredTail(chiSquared, df),
    };
  const denominatorDf = denominatorOf(independent.map((each) => each.df));
  const statistic = chiSquared / df;
  return { term, df, denominatorDf, statistic, pValue: fTail(statistic, df, denominatorDf) };
}

const MEANINGS = {
  2: 'Tests of type 2: each term comes after all the others but those that contain it.',
  3: "Tests of type 3: each term comes after all the others, and a factor's levels count equally in its interactions.",
};

function notesOn(
  formulas: FormulaModel,
  hypotheses: readonly Hypothesis[],
  tests: readonly TermTest[],
): Note[] {
  const { main, predictors } = formulas;
  const notes = hypotheses.flatMap(({ term, atZero }) => {
    const verb = atZero.length > 1 ? 'are' : 'is';
    const text = `${term} is tested where ${listOf(atZero)} ${verb} 0, as they interact. Centre ${listOf(atZero)} to test it elsewhere.`;
    return atZero.length > 0 ? noteOf('tested-at-zero', text) : [];
  });
  if (main.fixed.aliased.length > 0) {
    const text =
      'Some columns were dropped, as when a combination of levels has no rows. The tests cover only what the data can ' +
      'estimate, so a main effect may not be the comparison that you expect. Look at the marginal means.';
    notes.push(noteOf('incomplete-tests', text));
  }
  const untested = tests.filter(({ pValue }) => Number.isNaN(pValue)).map(({ term }) => term);
  if (untested.length > 0)
    notes.push(
      noteOf('not-estimable', `There is no test of ${listOf(untested, 8)}, which the data do not determine.`),
    );
  const partial = main.terms.filter(axesOfTerm);
  if (partial.length > 0)
    notes.push(
      noteOf(
        'fixed-effects-alone',
        `The tests are of the fixed effects, and do not cover ${listOf(partial.map(({ text }) => text))}.${partial.some(isSmooth) ? ' The table of smooths has their tests.' : ''}`,
      ),
    );
  if (formulas.mains.length > 1)
    notes.push(
      noteOf('type-of-tests', "Each test is of a term's coefficients in all the categories at once."),
    );
  if (predictors.has('zero'))
    notes.push(
      noteOf(
        'fixed-effects-alone',
        'The tests are of the main formula, and not of that for the extra zeros.',
      ),
    );
  return notes;
}

export function tablesOfAnova(tests: Anova): Tables {
  const isF = tests.test === 'F';
  const header = isF ? ['df', 'Denominator df', 'F'] : ['df', 'Chi-squared'];
  const rows = tests.map(({ term, df, denominatorDf, statistic, pValue }) => [
    term,
    String(df),
    ...(isF ? [shownDf(denominatorDf)] : []),
    brief(statistic),
    shownP(pValue),
  ]);
  return {
    facts: [],
    tables: [
      {
        title: `Tests of the terms, of type ${tests.type}`,
        rows: [['', ...header, 'p'], ...rows],
        labelColumns: 1,
      },
    ],
    notes: tests.notes,
  };
}

/** F tests as lmerTest's for a normal likelihood, and otherwise Wald's χ² tests as car's. */
export async function anova<H extends HyperSpec>(
  model: Model<H>,
  subject: Optimum<H>,
  options: AnovaOptions = {},
): Promise<Anova> {
  const parts = CompiledModel.partsOf(model);
  const formulas = formulaModelOf(parts, 'anova');
  check.checkOptions('options', options, {
    type: check.satisfying('2 or 3', (type) => type === 2 || type === 3),
    signal: check.WATCHING.signal,
  });
  const { type = 3, signal } = options;
  const optimum = await ownOptimum(parts, subject, 'Tests of terms', signal);
  const tests: TermTest[] = [];
  const notes = [noteOf('type-of-tests', MEANINGS[type])];
  if (formulas.main.beta) {
    const sampling = await samplingOf(parts, optimum, 'anova', signal);
    const hypotheses = hypothesesOf(formulas, type, sampling);
    for (const hypothesis of hypotheses) tests.push(await testOf(hypothesis, sampling));
    notes.push(noteOnDegrees(formulas, sampling), ...notesOn(formulas, hypotheses, tests));
  }
  const result = Object.defineProperties(tests, {
    type: { value: type },
    test: { value: isLinearNormal(formulas) ? 'F' : 'chi-squared' },
    notes: { value: [...notes, ...doubtsAbout(optimum)] },
  }) as Anova;
  return printingAs(result, () => tablesOfAnova(result));
}
