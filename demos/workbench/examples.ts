/** Data sets to try, each with a model. */
import neighbours from '../../docs/data/neighbours.csv?text';
import sids from '../../docs/data/sids.csv?text';
import sleep from '../../docs/data/sleep.csv?text';
import cbpp from '../../reference/cbpp.json' with { type: 'json' };
import coal from '../../reference/coal.json' with { type: 'json' };
import { toCsv } from '../../src/io/csv.js';
import type { DataFile, Values } from './options.js';

export interface Example {
  readonly title: string;
  readonly credit: string;
  readonly data: DataFile;
  readonly graph?: DataFile;
  readonly model: Values;
}

const fileOf = (name: string, text: string): DataFile => ({ name, bytes: new TextEncoder().encode(text) });

/** The case has the design matrix, in which a period after the first is a column of its own. */
const herds = cbpp.data.y.map((cases, row) => [
  cbpp.data.group[row] + 1,
  1 + cbpp.data.x[row].lastIndexOf(1),
  cases,
  cbpp.data.trials[row],
]);

export const EXAMPLES: Record<string, Example> = {
  sleep: {
    title: 'Reaction times: a mixed model',
    credit: 'Reaction times over ten days of little sleep. Belenky et al. (2003), from the R package lme4.',
    data: fileOf('sleep.csv', sleep),
    model: { formula: 'reaction ~ day + (day | subject)', reml: true },
  },
  herds: {
    title: 'Sick cattle: a binomial mixed model',
    credit:
      'New cases of bovine pleuropneumonia in 15 herds. Lesnoff et al. (2004), from the R package lme4.',
    data: fileOf('herds.csv', toCsv([['herd', 'period', 'cases', 'size'], ...herds])),
    model: { formula: 'cases ~ factor(period) + (1 | herd)', likelihood: 'binomial', trials: 'size' },
  },
  coal: {
    title: 'Mining disasters: a Gaussian process',
    credit: 'British coal-mining disasters by year. Jarrett (1979), from the R package boot.',
    data: fileOf(
      'coal.csv',
      toCsv([['year', 'disasters'], ...coal.data.x.map((year, i) => [year, coal.data.y[i]])]),
    ),
    model: { formula: 'disasters ~ gp(year)', likelihood: 'poisson' },
  },
  sids: {
    title: 'Infant deaths: a disease map',
    credit:
      'Sudden infant deaths in North Carolina, 1974–78. Cressie and Read (1985), from the R package spData.',
    data: fileOf('sids.csv', sids),
    graph: fileOf('neighbours.csv', neighbours),
    model: { formula: 'deaths ~ bym2(county)', likelihood: 'poisson', exposure: 'expected' },
  },
};
