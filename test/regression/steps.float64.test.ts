/** How a series finds its step, and what it says about that. */
import fc from 'fast-check';
import { DateTime } from 'luxon';
import { predict, regression } from '../../src/index.js';
import { isQuick } from '../support/backend.js';
import { fitted, valueAt } from '../support/formulas.js';
import { expectClose, range } from '../support/numbers.js';
import { datesIn, notesOf, WAVE as y, wobble } from '../support/series.js';

const ALL = range(36);
const TYPED = ALL.with(20, 20.1);
const MONTHS = ALL.map((i) => 201901 + 100 * Math.floor(i / 12) + (i % 12));
const MAXIMUM = { beta: [10.228729], sd_ar1_t: 1.428591, phi_ar1_t: 0.753732, sigma: 0.442273 };
const HELD = Object.fromEntries(Object.entries(MAXIMUM).map(([name, fixed]) => [name, { fixed }]));

const specOf = (t, terms = 'ar1(t)') =>
  regression({ formula: `y ~ ${terms}`, data: { y: y.slice(0, t.length), t } });
const seriesOf = (t, terms) => specOf(t, terms).description.terms[0].series;
const warningsOf = (spec) => spec.description.notes.filter(({ level }) => level === 'warning');

const local = (zone, change) =>
  ALL.map((i) => change(DateTime.fromISO('2019-01-01', { zone }).plus({ months: i })).toJSDate());

test('local midnights across a clock change are days', async () => {
  const t = datesIn('Europe/Berlin', '2021-03-10', 'days', ALL);
  const { model, best } = await fitted({ formula: 'y ~ ar1(t)', data: { y, t } });
  expectClose([best.hyper.phi_ar1_t, best.logMarginal], [0.7537, -54.2292], 1e-4, 0);
  expect(best.message).toBeUndefined();
  const [next] = datesIn('Europe/Berlin', '2021-03-10', 'days', [36]);
  expectClose((await predict(model, best, { at: { t: [next] } })).mean, 11.565, 1e-4);
  await expect(predict(model, best, { at: { t: [new Date('2021-04-15T12:00Z')] } })).rejects.toThrow(
    /between two steps of ar1\(t\), which are 1 day apart/,
  );
});

test.each([
  ['weeks', datesIn('Australia/Lord_Howe', '2021-03-10', 'weeks', ALL), 1, 'week'],
  [
    'fortnights',
    datesIn(
      'America/New_York',
      '2021-01-04',
      'weeks',
      ALL.map((i) => 2 * i),
    ),
    2,
    'week',
  ],
  [
    'every 30 days',
    datesIn(
      'Europe/London',
      '2021-01-01',
      'days',
      ALL.map((i) => 30 * i),
    ),
    30,
    'day',
  ],
  ['hours', datesIn('Europe/Berlin', '2021-03-27', 'hours', ALL), 1, 'hour'],
  ['first days of months', local('Europe/London', (date) => date), 1, 'month'],
  ['last days of months', local('Asia/Tokyo', (date) => date.endOf('month').startOf('day')), 1, 'month'],
  ['first Mondays', local('UTC', (date) => date.plus({ days: 6 }).startOf('week')), 1, 'month'],
  ['middles of months', local('UTC', (date) => date.plus({ hours: 12 * date.daysInMonth })), 1, 'month'],
  ['quarters', datesIn('Pacific/Auckland', '2001-01-01', 'quarters', ALL), 1, 'quarter'],
  ['years', datesIn('America/Santiago', '1980-02-29', 'years', ALL), 1, 'year'],
  ['three quarters of 91 days', datesIn('UTC', '2020-01-01', 'quarters', range(3)), 1, 'quarter'],
  ['sums that round differently', [0.1, 0.2, 0.1 + 0.2, 0.3, 0.4], 0.1, undefined],
])('%s have their step', (_, t, size, unit) => {
  const spec = specOf(t);
  const [{ series }] = spec.description.terms;
  expect(series.step).toEqual({ size, unit, isGiven: false });
  expect(series.stepsWithData).toBe(series.steps);
  expect(warningsOf(spec)).toEqual([]);
});

test('times of one day stay apart within a group, and may differ between groups', () => {
  const hours = range(12).map((i) => 24 * Math.floor(i / 2) + (i % 2));
  const data = {
    y: y.slice(0, 12),
    t: datesIn('UTC', '2021-01-01', 'hours', hours),
    g: hours.map((i) => i % 2),
  };
  const unitOf = (formula) => regression({ formula, data }).description.terms[0].series.step.unit;
  expect(['y ~ ar1(t)', 'y ~ ar1(t | g)'].map(unitOf)).toEqual(['hour', 'day']);
});

test('the rows that force a step or stretch a grid are named', () => {
  expect(notesOf(specOf(TYPED), 'step-forced')).toEqual([
    expect.stringMatching(/step of 0\.1.*would be 1 but for t = 20\.1 \(data, at index 20\).*step = 1 /),
  ]);
  const months = local('UTC', (date) => date).with(7, new Date('2019-08-15'));
  expect(notesOf(specOf(months), 'step-forced')[0]).toMatch(
    /2019-08-15 \(data, at index 7\).*step = "month"/,
  );
  expect(notesOf(specOf(ALL.with(3, 2.5)), 'step-forced')[0]).toMatch(/t = 2\.5 \(data, at index 3\)/);
  expect(notesOf(specOf(ALL.with(5, 500)), 'grid-mostly-empty')[0]).toMatch(
    /36 of its 501.*t = 500 \(data, at index 5\)/,
  );
  expect(() => specOf(ALL.with(5, 50_000))).toThrow(/t = 50000 \(data, at index 5\), which lies far/);

  const rounded = ALL.map((i) => Number((2019 + i / 12).toFixed(2)));
  expect(notesOf(specOf(rounded), 'grid-mostly-empty')[0]).toMatch(
    /index 0\) and .*index 1\).*step = 0\.083/,
  );
  const summers = ALL.map((i) => 12 * Math.floor(i / 3) + (i % 3));
  expect(notesOf(specOf(summers), 'grid-mostly-empty')[0]).toMatch(/longest gap is between t = 2 .* and 12 /);
  expect(warningsOf(specOf(summers, 'ar1(t, step = 1)'))).toEqual([]);
});

test('a last visit that every subject has is no stray', () => {
  const visits = [...range(11).map((i) => 2 * i), 21];
  const data = { y, t: ALL.map((i) => visits[i % 12]), g: ALL.map((i) => Math.floor(i / 12)) };
  const many = Object.fromEntries(
    Object.entries(data).map(([name, column]) => [name, [...column, ...column]]),
  );
  expect(warningsOf(regression({ formula: 'y ~ ar1(t | g)', data: many }))).toEqual([]);
});

test('a step that is given rounds the times that miss it, and says so', async () => {
  const options = { formula: 'y ~ ar1(t, step = 1)', data: { y, t: TYPED }, hyper: HELD };
  const { model, best } = await fitted(options);
  expectClose(best.logMarginal, -54.2292, 1e-5);
  expect(best.message).toMatch(/t = 20\.1 \(data, at index 20\) falls between two steps/);
  const { mean, message } = await predict(model, best, { at: { t: [36, 36.2] } });
  expectClose(mean, [11.565, 11.565], 1e-4);
  expect(message).toMatch(/36\.2 \(at, at index 1\)/);
  await expect(predict(model, best, { at: { t: [1.6e9] } })).rejects.toThrow(/limit is 1,000,000/);
  expect(seriesOf(ALL, 'ar1(t, step = 1/2)')).toMatchObject({
    steps: 71,
    step: { size: 0.5, isGiven: true },
  });
});

test.each(['UTC', 'Asia/Tokyo', 'America/Denver'])(
  'a longer step puts days in weeks or months, in %s',
  async (zone) => {
    const counts = ALL.map((i) => 3 * i);
    const t = datesIn(zone, '2021-01-02', 'days', counts);
    const months = t.map((date) => DateTime.fromJSDate(date, { zone }).month);
    const at = (formula, times) => valueAt({ formula, data: { y, t: times } }, MAXIMUM);
    expectClose(await at('y ~ ar1(t, step = "month")', t), await at('y ~ ar1(t)', months), 1e-12);
    const weeks = counts.map((count) => Math.floor(count / 7));
    expectClose(await at('y ~ ar1(t, step = "week")', t), await at('y ~ ar1(t)', weeks), 1e-12);
    expect(notesOf(specOf(t, 'ar1(t, step = "month")'), 'times-binned')).toHaveLength(1);
  },
);

test('an interval holds its last times too', () => {
  const hours = datesIn('UTC', '2021-01-01', 'hours', range(72));
  const stepsOf = (t, step) =>
    regression({ formula: `y ~ ar1(t, step = ${step})`, data: { y: t.map((_, i) => wobble(i)), t } })
      .description.terms[0].series.steps;
  expect([stepsOf(hours, '"day"'), stepsOf(range(300), 100)]).toEqual([3, 3]);
});

test.each([
  ['ar1(t, step = 0)', /must be positive/],
  ['ar1(t, step = t)', /must be one number/],
  ['ar1(t, step = "fortnight")', /one of "year", "quarter"/],
  ['ar1(t, step = "month")', /needs dates/],
  ['ar1(t, step = 1e-6)', /35,000,001 steps.*limit is 10,000/],
  ['rw2(t, step = 30)', /at least 3 distinct times.*leaves 2/],
  ['ar1(t, 7)', /write step = 7/],
])('%s is refused', (terms, message) => {
  expect(() => specOf(ALL, terms)).toThrow(message);
});

describe('periods that are written as numbers', () => {
  const isoWeek = (date) => Number(DateTime.fromJSDate(date, { zone: 'UTC' }).toFormat('kkkkWW'));
  const day = (date) => Number(DateTime.fromJSDate(date, { zone: 'UTC' }).toFormat('yyyyMMdd'));
  const yearsOf = (count, scale) =>
    range(37).map((i) => 2001 + Math.floor(i / count) + ((i % count) + 1) / scale);

  test.each([
    ['the weeks of one year', [...ALL.map((i) => 202117 + i), 202201], 'week'],
    ['weeks, with a 53rd', datesIn('UTC', '2020-10-05', 'weeks', range(37)).map(isoWeek), 'week'],
    ['weeks from Sunday', range(37).map((i) => (i < 14 ? 201440 + i : 201487 + i)), 'week'],
    ['months', [...MONTHS, 202201], 'month'],
    ['months after a point', yearsOf(12, 100), 'month'],
    ['quarters', yearsOf(4, 10).map((year) => Math.round(10 * year)), 'quarter'],
    ['days', datesIn('UTC', '2020-02-10', 'days', range(37)).map(day), 'day'],
  ])('%s are a step apart, in the fit and the forecast', async (_, codes, unit) => {
    const t = codes.slice(0, 36);
    const { model, best } = await fitted({ formula: 'y ~ ar1(t)', data: { y, t }, hyper: HELD });
    const { mean, message } = await predict(model, best, { at: { t: [codes[36]] } });
    expectClose([best.logMarginal, mean], [-54.2292, 11.565], 1e-4);
    expect(best.message ?? message).toMatch(`step = "${unit}"`);
    const confirmed = specOf(t, `ar1(t, step = "${unit}")`);
    expect([confirmed.description.terms[0].series.steps, warningsOf(confirmed)]).toEqual([36, []]);
  });

  test('a step that is a number keeps them plain, and what cannot read them says so', async () => {
    expect(seriesOf(MONTHS, 'ar1(t, step = 1)').steps).toBe(212);
    expect(seriesOf([2019.25, 2019.5, 2020.25]).step.size).toBe(0.25);
    const fromZero = ALL.map((i) => (i < 18 ? 202135 + i : 202182 + i));
    for (const spec of [specOf(fromZero), specOf(MONTHS, 'gp(t)'), specOf(MONTHS, 't + ar1(t)')])
      expect(notesOf(spec, 'periods-as-numbers')).toHaveLength(1);
    const { model, best } = await fitted({ formula: 'y ~ ar1(t)', data: { y, t: MONTHS }, hyper: HELD });
    await expect(predict(model, best, { at: { t: [202113] } })).rejects.toThrow(
      /years and months, but it is 202113/,
    );
  });
});

test("the time zone, and the unit and origin of a series' times, change nothing", async () => {
  const zones = [
    'Europe/Berlin',
    'Europe/London',
    'America/Los_Angeles',
    'Australia/Lord_Howe',
    'Pacific/Auckland',
  ];
  const calendar = fc
    .record({
      zone: fc.constantFrom(...zones),
      unit: fc.constantFrom('days', 'weeks', 'months', 'quarters', 'years'),
      start: fc.constantFrom('2021-03-01', '1999-10-31', '2016-03-25T09:30', '2020-09-28'),
    })
    .map(({ zone, unit, start }) => ({ timesAt: (steps) => datesIn(zone, start, unit, steps) }));
  const numbers = fc
    .record({ unit: fc.constantFrom(1 / 12, 0.1, 7, 3600), origin: fc.constantFrom(-40.3, 1987, 1.6e9) })
    .map(({ unit, origin }) => ({ timesAt: (steps) => steps.map((step) => origin + unit * step) }));
  const formulas = fc
    .tuple(
      fc.constantFrom('1', 'x', 'g', '0 + x'),
      fc.constantFrom('ar1', 'rw1', 'rw2', 'rw2'),
      fc.constantFrom('(t)', '(t | g)', '(t | g) + (1 | g)'),
    )
    .map(([fixed, name, rest]) => `y ~ ${fixed} + ${name}${rest}`);
  const skipped = fc.subarray(range(14).slice(3), { maxLength: 3 });

  // Under REML the coefficients are integrated out, so what is left is the same in any unit.
  async function summaryOf(formula, steps, timesAt) {
    const rows = [...steps, ...steps];
    const data = {
      y: y.slice(0, rows.length),
      x: rows.map((_, i) => wobble(i + 7)),
      g: rows.map((_, i) => (i < steps.length ? 'a' : 'b')),
      t: timesAt(rows),
    };
    const plain = regression({ formula, data, reml: true });
    const hyper = Object.fromEntries(Object.keys(plain.hyper).map((name) => [name, { fixed: 0.6 }]));
    const { model, best } = await fitted({ formula, data, reml: true, hyper });
    const { mean, sd } = await predict(model, best, { at: { t: timesAt([-2, 0, 5, 17]), x: 1, g: 'b' } });
    return [mean, sd];
  }
  await fc.assert(
    fc.asyncProperty(
      formulas,
      skipped,
      fc.oneof(calendar, calendar, numbers),
      async (formula, gaps, { timesAt }) => {
        const steps = range(14).filter((step) => !gaps.includes(step));
        expectClose(
          await summaryOf(formula, steps, timesAt),
          await summaryOf(formula, steps, (same) => same),
          1e-6,
        );
      },
    ),
    { seed: 1, numRuns: isQuick ? 4 : 60 },
  );
});
