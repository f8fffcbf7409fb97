/** `diagnose`, `simulate` and `predict` for a model file that keeps only some of the file's rows, as its own data. */
import { mean } from '../../src/support/statistics.js';
import { longTest } from '../support/backend.js';
import { command, jsonOf, read, write } from '../support/command.js';
import { expectClose } from '../support/numbers.js';
import { effectsOf, study } from '../support/subjects.js';

const MODEL = `export default (data, { constant, fields, likelihoods }) => {
  const kept = (column) => column.filter((_, row) => data.EVID[row] === 0);
  const ids = [...new Set(data.ID)];
  const subject = Array.from(kept(data.ID), (id) => ids.indexOf(id));
  return {
    data: { id: kept(data.ID), time: kept(data.TIME), male: kept(data.SEX) },
    hyper: { a: {}, b: {}, shift: { fixed: 10 }, tau: { lower: 0 }, sigma: { lower: 0 } },
    latent: (h) => ({ u: fields.independent(ids.length, h.tau) }),
    logLikelihood(theta, h, d) {
      const line = h.b.mul(d.time).add(h.a).add(h.shift.mul(d.male));
      return likelihoods.normal(constant(kept(data.DV)), theta.u.gather(constant(subject).toInt()).add(line), h.sigma);
    },
  };
};`;

const HEADER = 'ID,TIME,EVID,SEX,DV';

longTest('a fit is diagnosed, and carried to a new subject whose sex keeps its code', async () => {
  const data = study(6, 4);
  const rows = data.subject.map((each, row) =>
    [101 + each, data.time[row], 0, 'fm'[each % 2], data.y[row] + 10 * (each % 2)].join(),
  );
  write('own.mjs', MODEL);
  write('study.csv', [HEADER, '101,0,1,f,0', ...rows].join('\n'));
  write('patient.csv', [HEADER, '7,0,1,m,0', '7,1,0,m,14.5', '7,6,0,m,16'].join('\n'));
  const { hyper } = await jsonOf('optimize own.mjs --data study.csv --starts 1');
  expect(read('results/report.html')).toContain('<h2>Visual predictive check</h2>');

  const [diagnosis, predicted, { simulated }] = await Promise.all([
    jsonOf('diagnose own.mjs --by male --bins 2 --draws 100'),
    jsonOf('predict own.mjs --new patient.csv --scale response'),
    jsonOf('simulate own.mjs --new patient.csv --draws 2000 --seed 1'),
  ]);
  expect(diagnosis.effects.map(({ group }) => group)).toEqual(['101', '102', '103', '104', '105', '106']);
  expectClose(
    diagnosis.effects.map(({ estimate }) => estimate),
    effectsOf(data, hyper).map((effect) => effect.mean),
    1e-6,
  );
  expect(diagnosis.quantiles).toHaveLength(12);
  const lines = read('diagnosis/observations.csv').trim().split('\n');
  expect([lines[0], lines.length]).toEqual([
    'index,observed,censored,population,individual,predicted,quantile,npde,id,time,male,pearson',
    25,
  ]);

  const [effect] = effectsOf({ subjects: 1, subject: [0, 0], time: [1, 6], y: [4.5, 6] }, hyper);
  const population = [1, 6].map((time) => hyper.a + hyper.b * time + 10);
  expectClose(
    predicted.response.mean,
    population.map((value) => value + effect.mean),
    1e-6,
  );
  expect(predicted.inputs).toEqual({ id: [7, 7], time: [1, 6] });
  expectClose(mean(simulated.map(([first]) => first)), population[0], 0.01);
  expect(await command('simulate own.mjs --new patient.csv --out patient.csv --force')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('is one of the inputs'),
  });
});

longTest('an index keeps its value in new data whose ids are read as ranks', async () => {
  write(
    'arms.mjs',
    `export default (data, { fields, likelihoods }) => ({
      hyper: { b: { fixed: [10, 20] } },
      latent: () => ({ u: fields.independent(new Set(data.id).size, 1) }),
      logLikelihood: (theta, h, d) => likelihoods.normal(d.y, theta.u.gather(d.id).add(h.b.gather(d.arm)), 1),
    });`,
  );
  write('arms.csv', 'id,arm,y\n0,0,10\n1,1,21\n2,1,19\n');
  write('patient.csv', 'id,arm,y\n1001,1,22\n');
  await jsonOf('optimize arms.mjs --data arms.csv');
  const { response } = await jsonOf('predict arms.mjs --new patient.csv --scale response');
  expectClose(response.mean, [21], 1e-7);
});

const USUAL = `export default async (data, { dosing, likelihoods, linearPredictors, tf }) => {
  await null;
  const records = dosing(data, { predictAll: true });
  const formulas = { cl: '~ log(wt / median(wt)) + sex + (1 | p | id)', v: '~ (1 | p | id)' };
  const hyper = {
    cl_beta: { fixed: [0.6, 0.75, 0.2] },
    cl_v_sd_id: { fixed: [0.01, 0.01] },
    cl_v_cor_id: { fixed: [[1, 0.5], [0.5, 1]] },
  };
  const pk = linearPredictors({ data: records.baseline, formulas, hyper });
  return {
    data: records.columns,
    hyper: pk.hyper,
    latent: pk.latent,
    logLikelihood(theta, h) {
      const { cl, v } = pk.values(theta, h);
      const level = records.linear({ cl: cl.exp(), v: v.exp() })[0].div(v.exp().gather(records.subject));
      const isMeasured = records.columns.dv.map((dv) => dv !== null);
      return tf.where(isMeasured, likelihoods.normal(records.observed, level, 0.1), 0);
    },
  };
};`;

longTest(
  'a model of formulas predicts and simulates a regimen for one patient, who has no levels',
  async () => {
    const header = 'ID,TIME,AMT,DV,WT,SEX';
    const patients = [
      ['A', 50, 'f', 4.2],
      ['B', 60, 'm', 4],
      ['C', 90, 'm', 3.7],
    ];
    const rows = patients.flatMap(([id, wt, sex, dv]) => [
      `${id},0,100,.,${wt},${sex}`,
      `${id},2,0,${dv},${wt},${sex}`,
    ]);
    write('usual.mjs', USUAL);
    write('usual.csv', [header, ...rows].join('\n'));
    write('regimen.csv', [header, 'Z,0,300,.,120,m', 'Z,6,0,.,120,m'].join('\n'));
    const { stdout } = await command('optimize usual.mjs --data usual.csv --starts 1');
    expect(stdout.match(/^cor_\S+/gm)).toEqual(['cor_cl:(Intercept).v:(Intercept)|id']);
    const summary = read('results/summary.csv');
    expect(summary.match(/^cor_/gm)).toHaveLength(4);

    const [{ response }, { simulated }, { quantiles, observations }] = await Promise.all([
      jsonOf('predict usual.mjs --new regimen.csv --population'),
      jsonOf('simulate usual.mjs --new regimen.csv --draws 400 --seed 1'),
      jsonOf('diagnose usual.mjs --correction proportional --draws 20'),
    ]);
    const cl = Math.exp(0.6 + 0.75 * Math.log(120 / 60) + 0.2);
    const v = Math.exp(Number(/^v:\(Intercept\),([^,]+)/m.exec(summary)[1]));
    const typical = (300 / v) * Math.exp((-6 * cl) / v);
    expectClose(response.mean, [typical], 1e-9);
    expectClose(mean(simulated.flat()), typical, 0.005);
    expect(observations.map(({ id }) => id)).toEqual(['A', 'B', 'C']);
    const corrected = observations.map((row) => (row.observed * observations[1].population) / row.population);
    expectClose(quantiles[1].observed, corrected.sort((a, b) => a - b)[1], 1e-12);
  },
);

longTest('an error in a likelihood is not blamed on a field', async () => {
  write('faulty.mjs', MODEL.replace('const line =', "throw new Error('Its own fault.');\nconst line ="));
  write('study.csv', [HEADER, '1,0,0,f,1'].join('\n'));
  const { stderr } = await command('optimize faulty.mjs --data study.csv');
  expect(stderr).toContain('In logLikelihood: Its own fault.');
});

longTest('the curvature is recorded with a fit, and later commands take it up', async () => {
  const data = study(6, 4);
  const rows = data.subject.map((each, row) => [each, data.time[row], 0, 0, data.y[row]].join());
  write('curved.mjs', MODEL.replace('theta.u.gather', 'theta.u.sinh().gather'));
  write('curved.csv', [HEADER, ...rows].join('\n'));
  await jsonOf('optimize curved.mjs --data curved.csv --starts 1 --curvature gauss-newton --out curved');
  expect(JSON.parse(read('curved/optimum.json'))).toMatchObject({
    curvature: 'gauss-newton',
    flags: { curvature: 'gauss-newton' },
  });
  expect(read('curved/report.html')).toContain('Gauss–Newton curvature');
  const { effects } = await jsonOf('diagnose curved.mjs --from curved --draws 100');
  expect(effects).toHaveLength(6);
});
