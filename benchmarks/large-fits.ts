/** Whole fits of large processes and crossed effects, beside GPBoost's times from another run and TMB's lattice316 in this one. */
import { execFileSync } from 'node:child_process';
import type { LargeFit } from './large-fit.js';
import { brief, startTable } from './table.js';

/** GPBoost 1.7.3, with its defaults and 20 neighbours, once each on two cores of the kind of machine that the docs name. */
const ROWS = [
  { name: 'satellite', recorded: 156, target: 0.25, needsFile: true },
  { name: 'hot', recorded: 338, target: 0.25, needsFile: true },
  { name: 'crossed', recorded: 48, target: 0.5 },
  { name: '100,000 points' },
  { name: '1,000,000 points' },
];

/** `latticeMs` is TMB's time for one value and gradient of lattice316, if it is installed. */
export function compareLargeFits(latticeMs?: number): void {
  console.log(
    `\nWhole fits. GPBoost's times are from another run. TMB took ${latticeMs ? brief(latticeMs) : 'no'} ms over lattice316.`,
  );
  const headings = [
    'our s',
    'GB',
    'log marginal',
    "GPBoost's s",
    'ratio',
    'target',
    'met',
    "times TMB's lattice316",
  ];
  const printRow = startTable('case'.padStart(16), ...headings);
  for (const { name, recorded, target, needsFile } of ROWS) {
    if (needsFile && !process.env.SATELLITE) {
      printRow(name, 'not found; see reference/README.md');
      continue;
    }
    const output = execFileSync(process.execPath, [...process.execArgv, 'benchmarks/large-fit.ts', name], {
      encoding: 'utf8',
    });
    const { status, logMarginal, seconds, gigabytes, prediction } = JSON.parse(output) as LargeFit;
    if (status !== 'converged') throw new Error(`The fit of ${name} failed (${status}).`);
    const ratio = recorded && seconds / recorded;
    const against =
      ratio && target
        ? [recorded, ratio.toFixed(2), target, ratio <= target ? 'yes' : 'no']
        : ['', '', '', ''];
    printRow(
      name,
      brief(seconds),
      gigabytes.toFixed(2),
      logMarginal.toFixed(2),
      ...against,
      latticeMs ? brief((1000 * seconds) / latticeMs) : '',
    );
    if (prediction)
      console.log(
        `  It predicts in ${brief(prediction.seconds)} s, with an error of ${prediction.error.toFixed(3)}. ` +
          `Its 95% intervals cover ${prediction.coverage.toFixed(3)}.`,
      );
  }
}
