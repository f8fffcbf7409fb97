/** Dosing records against rxode2's and NONMEM's solutions, and what is said of bad ones. */
import * as tf from '@tensorflow/tfjs';
import fc from 'fast-check';
import { existsSync, readFileSync } from 'node:fs';
import { valuesOf } from '../../src/graph/evaluate.js';
import { dosing } from '../../src/index.js';
import { readTable } from '../../src/io/index.js';
import { nodeOf } from '../../src/trace/traced.js';
import { longTest } from '../support/backend.js';
import { equationsOf, isLinearDesign, linearOf } from '../support/dosing.js';
import { expectClose } from '../support/numbers.js';

const read = (path) => JSON.parse(readFileSync(path, 'utf8'));
const doubles = (tensors) => tensors.map((tensor) => [...valuesOf(nodeOf(tensor))]);

const DESIGNS = read('reference/dosing/events.json');

function expectDesign(design, how, tolerance, expected = design.expected, options = {}) {
  const records = dosing(design.records, { predictAll: true, ...options });
  const amounts = doubles(records[how](how === 'linear' ? linearOf(design) : equationsOf(design)));
  const listed = design.compartments.filter((name) => name in expected[0]);
  expect(listed.length).toBeGreaterThan(0);
  for (const name of listed) {
    const found = expected.map(
      ({ record }) => amounts[design.compartments.indexOf(name)][records.rows.indexOf(record)],
    );
    expectClose(
      found,
      expected.map((each) => each[name]),
      tolerance,
      1e-3,
    );
  }
}

const named = (designs) => designs.map((design) => [design.name, design]);

test.each(named(DESIGNS.filter(isLinearDesign)))('%s in closed form', (_, design) =>
  expectDesign(design, 'linear', 1e-9),
);

const hasCycles = ({ records }) => records.some(({ ss, ii }) => ss && ii);

test.each(named(DESIGNS.filter((design) => isLinearDesign(design) && !hasCycles(design))))(
  '%s by its equations',
  (_, design) => expectDesign(design, 'solve', 1e-6),
);

for (const design of DESIGNS.filter((each) => !isLinearDesign(each) || hasCycles(each)))
  longTest(`${design.name} by its equations`, () => expectDesign(design, 'solve', 1e-6));

test.each(['linear', 'solve'])('covariates can be carried forward in %s', (how) => {
  const design = DESIGNS.find(({ name }) => name === 'covariate-changes');
  expectDesign(design, how, 1e-6, design.expectedIfCarriedForward, { carry: 'forward' });
});

const NONMEM = `${process.env.EXTERNAL_DOSING}/nonmem.json`;
if (existsSync(NONMEM)) {
  for (const design of read(NONMEM))
    longTest(`${design.name} has NONMEM's five digits`, () => {
      for (const how of ['linear', 'solve']) expectDesign(design, how, 5e-5);
    });
} else test.todo("NOT RUN: NONMEM's own solutions. EXTERNAL_DOSING names their folder.");

test('three compartments and a depot agree with their equations, for doses into each and at equal rates', () => {
  const records = dosing([
    { time: 0, amt: 100, cmt: 1, rate: 40 },
    { time: 1, amt: 30, cmt: 3 },
    { time: 2, amt: 50, cmt: 4, rate: 10 },
    { time: 3, amt: 20, cmt: 2 },
    ...[0.5, 4, 12].map((time) => ({ time: time + 3, dv: 1 })),
  ]);
  const rate = fc.integer({ min: 1, max: 4 }).map((k) => k / 2);
  const property = fc.property(rate, rate, rate, rate, (ka, cl, q, q2) => {
    const derivative = (_, [depot, central, first, second]) => {
      const flows = [central.div(2).sub(first.div(3)).mul(q), central.div(2).sub(second.div(3)).mul(q2)];
      return [
        depot.mul(-ka),
        depot
          .mul(ka)
          .sub(central.mul(cl / 2))
          .sub(flows[0])
          .sub(flows[1]),
        ...flows,
      ];
    };
    const closed = records.linear({ ka, cl, v: 2, q, vp: 3, q2, vp2: 3 });
    expectClose(doubles(closed), doubles(records.solve({ initial: [0, 0, 0, 0], derivative })), 1e-6);
  });
  fc.assert(property, { seed: 1, numRuns: 2, examples: [[1, 1, 1, 1]] });
});

test('subjects solved together, with lags and lengths that reorder their events, are each a sum of doses', () => {
  const dose = fc.record({
    time: fc.nat(10),
    amt: fc.integer({ min: 1, max: 30 }),
    rate: fc.constantFrom(0, 2, 9),
  });
  const subject = fc.record({
    doses: fc.array(dose, { maxLength: 5 }),
    lag: fc.nat(30).map((k) => k / 10),
    f: fc.integer({ min: 1, max: 15 }).map((k) => k / 10),
  });
  const TIMES = [2.53, 7.77, 15.01];
  const left = ({ time, amt, rate }, { lag, f }, at) => {
    const since = Math.max(at - time - lag, 0);
    if (!rate) return since > 0 ? f * amt * Math.exp(-0.3 * since) : 0;
    const run = Math.min(since, (f * amt) / rate);
    return (rate / 0.3) * -Math.expm1(-0.3 * run) * Math.exp(-0.3 * (since - run));
  };
  const property = fc.property(fc.array(subject, { minLength: 1, maxLength: 4 }), (subjects) => {
    const rows = subjects.flatMap(({ doses }, id) =>
      [...doses, ...TIMES.map((time) => ({ time, amt: 0, dv: 1 }))]
        .sort((a, b) => a.time - b.time)
        .map((row) => ({ id, ...row })),
    );
    const timing = { lag: [subjects.map(({ lag }) => lag)], bioavailability: [subjects.map(({ f }) => f)] };
    const expected = subjects.flatMap((own) =>
      TIMES.map((at) => own.doses.reduce((total, each) => total + left(each, own, at), 0)),
    );
    expectClose(doubles(dosing(rows).linear({ cl: 0.3, v: 1, ...timing })), expected, 1e-10);
  });
  fc.assert(property, { seed: 1, numRuns: 40 });
});

test('time may start again at a reset, which cancels the doses that are pending', () => {
  const records = dosing([
    { time: 0, evid: 1, amt: 5, ii: 2, addl: 9 },
    { time: 2, dv: 1 },
    { time: 0, evid: 4, amt: 1 },
    { time: 9, dv: 1 },
  ]);
  expectClose(doubles(records.linear({ cl: 1, v: 2 })), [5 + 5 / Math.E, Math.exp(-4.5)], 1e-12);
});

test("a file is read as it stands, with NONMEM's dots, comments and header", async () => {
  const text = [
    '#ID,TIME,AMT,DV,MDV,CENS,Sex',
    'a,0,10,.,1,.,F',
    '#a,1,99,.,1,.,F',
    'a,1,.,3.5,0,0,F',
    'a,2,.,.,1,.,F',
    'b,0,20,.,1,.,M',
    'b,2,.,0.5,.,1,M',
  ];
  const records = dosing((await readTable(text.join('\n'))).columns);
  expect([records.subjects, ...records.subject]).toEqual([2, 0, 1]);
  expect([[...records.observed], [...records.censored]]).toEqual([
    [3.5, 0.5],
    [0, -1],
  ]);
  expect([records.baseline.sex, records.columns.time]).toEqual([
    ['F', 'M'],
    [1, 2],
  ]);
  expectClose(doubles(records.linear({ cl: 1, v: 1 })), [10 * Math.exp(-1), 20 * Math.exp(-2)], 1e-12);
});

const ONE = { cl: 1, v: 1 };

test.each([
  [{ amt: -1 }, /AMT is -1/],
  [{ amt: 1, evid: 0 }, /AMT is not 0/],
  [{ amt: 1, evid: 7 }, /EVID is 7/],
  [{ amt: 1, addl: 2 }, /ADDL needs an interval/],
  [{ amt: 1, ss: 1 }, /SS needs an interval/],
  [{ amt: 1, rate: -3 }, /RATE is -3/],
  [{ amt: 1, rate: -2 }, /no duration for compartment 1/],
  [{ amt: 1, cmt: 2 }, /CMT is 2, and the model has only 1/],
  [{ amt: 1, dur: 2 }, /DUR is not read/],
  [{ amt: 1, time: -1 }, /TIME falls from 0 to -1/],
  [{ amt: 1, time: '1:30' }, /TIME must be a finite number/],
  [{ amt: 1, ii: 1e-6, addl: 1e9 }, /the limit is 100,000/],
  [{ amt: 1, ss: 1, ii: 2 }, /lag that is shorter than II/, { ...ONE, lag: 3 }],
  [{ wt: null }, /WT has no value/, { v: 1, cl: ({ wt }) => wt }],
])('the bad record %j is named by its row', (bad, message, model = ONE) => {
  const rows = [
    { time: 0, dv: 1, wt: 1 },
    { time: 1, ...bad },
    { time: 5, dv: 1, wt: 1 },
  ];
  const attempt = () => dosing(rows).linear(model);
  expect(attempt).toThrow(message);
  expect(attempt).toThrow(/at index 1/);
});

test('what cannot be fitted or solved is refused', () => {
  expect(() => dosing({ time: [0, 1], amt: [1, 0], dv: [null, null] }).observed).toThrow(
    /index 1: DV has no value/,
  );
  expect(() => dosing({ id: [1, 2, 1], time: [0, 0, 1] })).toThrow(/ID 1 comes again/);
  const records = dosing({ time: [0, 1], amt: [1, 0], ss: [2, 0], ii: [1, 0] });
  const solving = (derivative) => () => records.solve({ initial: [0], derivative });
  expect(solving((_, [x]) => [x.square().neg()])).toThrow(/SS of 2/);
  expect(solving((_, [x], { weight }) => [x.mul(weight)])).toThrow(/no covariate weight/);
  expect(() => records.linear({ cl: [1, 2], v: 1 })).toThrow(/each of the 1 subjects/);
  expect(() => records.linear({ ...ONE, q: 1 })).toThrow(/needs vp/);
  expect(() => records.linear({ ...ONE, bioavailability: -1 })).toThrow(/bioavailability is negative/);
});

describe('timing that follows a covariate', () => {
  const lagOf = (occ) => (occ === 1 ? 7 : 0.5);
  const shareOf = (occ) => occ / 4;
  // The first dose arrives after the second, and the subjects have other occasions.
  const doses = [
    { id: 1, time: 0, amt: 100, occ: 1, rate: 0 },
    { id: 1, time: 4, amt: 50, occ: 2, rate: 10, ii: 6, addl: 2 },
    { id: 2, time: 0, amt: 80, occ: 3, rate: 0 },
  ];
  const withLevels = (given) =>
    [...given, ...[1, 2].flatMap((id) => [5, 8, 13, 20].map((time) => ({ id, time, dv: 1 })))].sort(
      (a, b) => a.id - b.id || a.time - b.time,
    );
  const KINETICS = { ka: 1.2, cl: 2, v: 20 };
  const timing = {
    lag: ({ occ }) => tf.where(occ.equal(1), 7, 0.5),
    bioavailability: [({ occ }) => occ.div(4), 1],
  };

  test('it is the same as doses that are moved and scaled by hand', () => {
    const byHand = doses.map((dose) => ({
      ...dose,
      time: dose.time + lagOf(dose.occ),
      amt: dose.amt * shareOf(dose.occ),
    }));
    const found = dosing(withLevels(doses)).linear({ ...KINETICS, ...timing });
    expectClose(doubles(found), doubles(dosing(withLevels(byHand)).linear(KINETICS)), 1e-12);
  });

  test('too many occasions are refused at their row', () => {
    const many = Array.from({ length: 13 }, (_, occ) => ({ id: 1, time: occ / 10, amt: 1, occ }));
    expect(() => dosing(withLevels(many)).linear({ ...KINETICS, ...timing })).toThrow(
      /index 12.*may have 12 sets of values/,
    );
  });
});

test('with predictAll, only counted observations that have a value are measured', () => {
  const rows = [
    { time: 0, evid: 1, amt: 1 },
    { time: 1, dv: 2 },
    { time: 2, dv: 2, mdv: 1 },
    { time: 3, dv: 0, evid: 2 },
    { time: 4 },
  ];
  expect(dosing(rows, { predictAll: true }).measured).toEqual([true, false, false, false]);
});
