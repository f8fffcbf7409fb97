/** The commands for times to an event, and for categories. */
import { toCsv } from '../../src/io/csv.js';
import { longTest } from '../support/backend.js';
import { command, jsonOf, read, write } from '../support/command.js';
import { expectClose } from '../support/numbers.js';
import { CHOICES, TIMES } from '../support/outcomes.js';

function csvOf(columns) {
  const all = Object.values(columns);
  return toCsv([Object.keys(columns), ...all[0].map((_, row) => all.map((cells) => cells[row] ?? ''))]);
}

longTest('a fit of intervals goes on to curves and hazard ratios', async () => {
  // An open end is empty in some rows, and Inf in others.
  const hi = TIMES.hi.map((end, i) => end ?? (i % 2 ? 'Inf' : null));
  write('data.csv', csvOf({ ...TIMES, hi, time: TIMES.x }));
  write('new.csv', 'time,arm\n0,control\n0,treated\n');
  const formula = "Surv(lo, hi, type = 'interval2') ~ time + arm";
  const fit = await command(`optimize --data data.csv --formula "${formula}" --likelihood weibull`);
  expect(fit.stdout).toContain('Log likelihood: -217.9442');
  expect(read('results/report.html')).toMatch(/Hazard ratios[^]*Survival curves/);

  const { curves } = await jsonOf('survival --at new.csv --times 5,10 --quantiles 0.25 --out results');
  expect(curves[3]).toMatchObject({ row: 1, time: 10, input_time: 0, arm: 'treated' });
  expect(read('results/quantiles.csv')).toMatch(
    /^row,probability,estimate,standardError,lower,upper,.*\n0,0.25,/,
  );
  expect(read('results/survival.html')).toContain('<svg');
  const { ratios } = await jsonOf('hazard-ratios --out results');
  expectClose(ratios[1].estimate, Math.log(curves[3].estimate) / Math.log(curves[1].estimate), 1e-9);
  expect(read('results/hazard-ratios.csv')).toMatch(/^name,estimate,/);
});

longTest("a categorical outcome's predictions have intervals, and no columns for a mean", async () => {
  write('data.csv', csvOf(CHOICES));
  write('new.csv', 'x,arm\n1,q\n');
  await command(
    'optimize --data data.csv --formula "choice ~ x * arm" --likelihood categorical --weights weight',
  );
  const [names, values] = (await command('predict --at new.csv')).stdout
    .split('\n')
    .map((line) => line.split(','));
  const row = Object.fromEntries(names.map((name, j) => [name, Number(values[j])]));
  expectClose([row['P(car)'], row['P(car)_sd']], [0.69483103, 0.055719923], 1e-5);
  expectClose(row['log_odds(car)'], Math.log(row['P(car)'] / row['P(bus)']), 1e-9);
  expect(names.filter((name) => name.includes('mean'))).toEqual([]);
});
