/**
 * `npm run bench:peers [-- case…]`: one cold value and gradient on float64, beside whichever peers are installed. Then
 * whole fits from formulas, smooths, many fits in one call, quadrature, large models and dosing records, which `-- formulas`,
 * `-- smooths`, `-- many`, `-- quadrature`, `-- large` and `-- dosing` run alone.
 */
import * as Plot from '@observablehq/plot';
import * as tf from '@tensorflow/tfjs';
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fieldSpecOf, latticeData, type FieldCase } from '../reference/fields.js';
import { CASE_NAMES, FIELD_CASE_NAMES, loadCase, loadFieldCase } from '../reference/load.js';
import { repeatedPatients, specOf, type ReferenceCase } from '../reference/models.js';
import { createModel, type FieldModelSpec, type ModelOptions, type ModelSpec } from '../src/index.js';
import { compareDosingFits } from './dosing-fits.js';
import { saveFigure } from './figure.js';
import { floorFor } from './floor.js';
import { compareFormulas } from './formulas.js';
import { compareLargeFits } from './large-fits.js';
import { compareQuadrature } from './quadrature.js';
import { compareRefits } from './refits.js';
import { compareSmooths } from './smooths.js';
import { brief, startTable } from './table.js';
import { medianTime } from '../src/support/timing.js';

const python = process.env.PYTHON ?? 'python3';

const PEERS = {
  JAX: {
    probe: [python, '-c', 'import jax'],
    run: [python, '-B', 'benchmarks/peers/jax_baseline.py'],
    install: 'pip install jax',
  },
  'scikit-learn': {
    probe: [python, '-c', 'import sklearn'],
    run: [python, '-B', 'benchmarks/peers/sklearn_classifier.py'],
    install: 'pip install scikit-learn',
  },
  CmdStan: {
    probe: [join(process.env.CMDSTAN ?? '', 'bin/stanc'), '--version'],
    run: [python, '-B', 'benchmarks/peers/cmdstan.py'],
    install: 'micromamba install -c conda-forge cmdstan=2.39, which sets CMDSTAN',
  },
  TMB: {
    probe: ['Rscript', '-e', 'library(TMB); library(jsonlite)'],
    run: ['Rscript', 'benchmarks/peers/tmb.R'],
    install: 'apt-get install r-cran-tmb r-cran-jsonlite r-cran-rcppeigen r-base-dev',
  },
};

type Peer = keyof typeof PEERS;

interface Row {
  readonly name: string;
  readonly peers: Peer[];
  /** The most that our time may be, as a share of the first peer's. */
  readonly target?: number;
  readonly batch?: number;
  /** How the row differs from the reference case. */
  readonly variant?: string;
  readonly vary?: (reference: ReferenceCase) => ReferenceCase;
  readonly covariance?: ModelSpec['covariance'];
}

const withShortLengthScale = ({ points: [point], ...rest }: ReferenceCase): ReferenceCase => ({
  ...rest,
  points: [{ ...point, hyper: { ...point.hyper, rho: (point.hyper.rho as number) / 10 } }],
});

/** As a user would write it without `covariances.skim`, and as JAX is given it. */
const skimInBareOps: ModelSpec['covariance'] = ({ lambda, eta1, eta2 }, { x }) => {
  const main = x.mul(lambda).matMul(x, false, true);
  const squares = x.square().mul(lambda.square()).matMul(x.square(), false, true);
  const pairs = main.add(1).square().sub(squares).sub(1).mul(eta2.square().mul(0.5));
  return pairs
    .add(main.mul(eta1.square().sub(eta2.square())))
    .add(25)
    .add(tf.eye(x.shape[0]).mul(1e-5));
};

const ROWS: Row[] = [
  { name: 'sids', peers: ['JAX', 'CmdStan'], target: 0.6 },
  { name: 'disease100', peers: ['JAX', 'CmdStan'], target: 0.6 },
  { name: 'classifier500', peers: ['JAX', 'scikit-learn', 'CmdStan'], target: 0.33 },
  { name: 'disease911', peers: ['JAX', 'CmdStan'], target: 0.2 },
  { name: 'classifier1000', peers: ['JAX', 'scikit-learn', 'CmdStan'], target: 0.2 },
  {
    name: 'classifier1000',
    peers: ['JAX'],
    variant: 'a tenth of the length scale',
    vary: withShortLengthScale,
  },
  { name: 'classifier2000', peers: ['JAX', 'scikit-learn'], target: 0.2 },
  { name: 'skim1536', peers: ['JAX'], target: 1, variant: 'in bare ops', covariance: skimInBareOps },
  { name: 'theoph', peers: ['TMB'], target: 0.5 },
  { name: 'theoph', peers: ['TMB'], target: 0.1, variant: 'each of a batch of 256', batch: 256 },
  {
    name: 'theoph',
    peers: ['TMB'],
    target: 0.5,
    variant: '12,000 patients',
    vary: (one) => repeatedPatients(one, 1000),
  },
  { name: 'verbagg', peers: ['TMB'], target: 0.2 },
  { name: 'volatility', peers: ['TMB'], target: 0.2 },
  { name: 'lattice100', peers: ['TMB'], target: 0.5 },
  { name: 'insteval', peers: ['TMB'], target: 1 },
  { name: 'lattice316', peers: ['TMB'], target: 1 },
];

/** We and the peer take turns this many times, and each one's best median counts: a busy machine only ever adds. */
const TURNS = 3;

const installed = (Object.keys(PEERS) as Peer[]).filter((peer) => {
  const [command, ...args] = PEERS[peer].probe;
  if (spawnSync(command, args).status === 0) return true;
  console.log(
    `${peer} is not installed, and is left out. To add it: ${PEERS[peer].install}. PYTHON names the interpreter.`,
  );
  return false;
});
const folder = mkdtempSync(join(tmpdir(), 'tfjs-laplace-'));

function timePeer(peer: Peer, reference: ReferenceCase | FieldCase, expected: number): number {
  const file = join(folder, 'case.json');
  writeFileSync(file, JSON.stringify(reference));
  const [command, ...args] = PEERS[peer].run;
  // These settings slow a current OpenBLAS.
  const env = { ...process.env, OPENBLAS_CORETYPE: undefined, OPENBLAS_L2_SIZE: undefined };
  const { stdout, stderr } = spawnSync(command, [...args, file], {
    encoding: 'utf8',
    env,
    maxBuffer: 2 ** 26,
  });
  const [ms, value] = stdout.trim().split(/\s+/).slice(-2).map(Number);
  if (!(Math.abs(value - expected) <= 1e-7 * (1 + Math.abs(expected))))
    throw new Error(`${peer} gave ${value}, and we give ${expected}.\n${stderr}`);
  return ms;
}

const probe = await createModel(specOf(loadCase('sids')), { backend: 'float64' });
console.log(`Node ${process.versions.node}: ${probe.device}`);
const asked = process.argv.slice(2);
const OURS = { float64: {}, 'no BLAS': { blas: false } };
const TIMED = [...Object.keys(OURS), ...Object.keys(PEERS), 'floor'];
const printRow = startTable(
  'case'.padStart(44),
  ...TIMED.map((who) => `${who} ms`),
  ...['ratio', 'target', 'met', 'ratio, no BLAS', 'times the floor'],
);
const ratios: { label: string; ratio: number }[] = [];

/** The case as the peers read it, and a function that makes our model of it. */
function prepared({ name, vary, covariance }: Row) {
  const open = (spec: ModelSpec | FieldModelSpec) => (options: ModelOptions) =>
    createModel(spec as ModelSpec, { backend: 'float64', ...options });
  if (CASE_NAMES.includes(name)) {
    const reference = vary?.(loadCase(name)) ?? loadCase(name);
    return { reference, open: open({ ...specOf(reference), ...(covariance && { covariance }) }) };
  }
  const reference = loadFieldCase(name);
  const { data } = reference;
  return {
    reference: data.side
      ? { ...reference, data: { ...data, y: latticeData(Number(data.side)).y } }
      : reference,
    open: open(fieldSpecOf(reference)),
  };
}

const isFound = (name: string): boolean => [...CASE_NAMES, ...FIELD_CASE_NAMES].includes(name);

async function compare(row: Row) {
  const { name, peers, target, batch = 1, variant } = row;
  const label = variant ? `${name}, ${variant}` : name;
  if (!isFound(name)) return printRow(label, 'not found; see reference/README.md');
  const { reference, open } = prepared(row);
  const models = [];
  for (const options of Object.values(OURS)) models.push(await open(options));
  const proposals = Array.from({ length: batch }, () => reference.points[0].hyper);
  const [{ logMarginal }] = await models[0].marginal(proposals);
  const best = new Map<string, number>();
  const record = (who: string, ms?: number): unknown =>
    ms && best.set(who, Math.min(best.get(who) ?? Infinity, ms));
  for (let turn = 0; turn < TURNS; turn++) {
    for (const [i, model] of models.entries())
      record(TIMED[i], (await medianTime(() => model.marginal(proposals), 1000)) / batch);
    if (peers[0] === 'JAX') record('floor', floorFor(models[0].latentSize));
    for (const peer of peers.filter((each) => installed.includes(each)))
      record(peer, timePeer(peer, reference, logMarginal));
  }
  for (const model of models) model.dispose();
  const share = (who: string, of: string): number => (best.get(who) ?? NaN) / (best.get(of) ?? NaN);
  const shown = (value: number): string => (value > 0 ? value.toFixed(2) : '');
  const ratio = share('float64', peers[0]);
  printRow(
    label,
    ...TIMED.map((who) => (best.has(who) ? brief(best.get(who) as number) : '')),
    ...[shown(ratio), target ?? '', target && ratio > 0 ? (ratio <= target ? 'yes' : 'no') : ''],
    ...[shown(share('no BLAS', peers[0])), shown(share('float64', 'floor'))],
  );
  if (ratio > 0) ratios.push({ label: `${label} (${peers[0]})`, ratio });
}

async function timeLattice(): Promise<number | undefined> {
  if (!installed.includes('TMB')) return undefined;
  const { reference, open } = prepared({ name: 'lattice316', peers: ['TMB'] });
  const model = await open({});
  const { logMarginal } = await model.marginal(reference.points[0].hyper);
  model.dispose();
  return timePeer('TMB', reference, logMarginal);
}

try {
  for (const row of ROWS) if (asked.length === 0 || asked.includes(row.name)) await compare(row);
  if (asked.length === 0 || asked.includes('formulas')) await compareFormulas(folder);
  if (asked.length === 0 || asked.includes('smooths')) await compareSmooths(folder);
  if (asked.length === 0 || asked.includes('many')) await compareRefits(folder);
  if (asked.length === 0 || asked.includes('quadrature')) await compareQuadrature(folder);
  if (asked.length === 0 || asked.includes('large')) compareLargeFits(await timeLattice());
  if (asked.length === 0 || asked.includes('dosing')) await compareDosingFits();
} finally {
  rmSync(folder, { recursive: true });
}
if (ratios.length === ROWS.length) {
  const marks = [Plot.barX(ratios, { x: 'ratio', y: 'label', fill: '#2b5d9b' }), Plot.ruleX([0, 1])];
  const axes = {
    x: { label: "our time as a share of the peer's", grid: true },
    y: { domain: ratios.map(({ label }) => label), label: null },
  };
  saveFigure('peers', [
    {
      width: 720,
      height: 400,
      marginLeft: 290,
      marginBottom: 42,
      style: { fontSize: '12px' },
      ...axes,
      marks,
    },
  ]);
}
