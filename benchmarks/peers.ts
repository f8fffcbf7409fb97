/** `npm run bench:peers [-- case…]`: one cold value and gradient on float64, beside whichever peers are installed. */
import * as Plot from '@observablehq/plot';
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { float64Device } from '../kernels/float64/device.js';
import { CASE_NAMES, loadCase } from '../reference/load.js';
import { repeatedPatients, specOf, type ReferenceCase } from '../reference/models.js';
import { createModel } from '../src/index.js';
import { saveFigure } from './figure.js';
import { brief, startTable } from './table.js';
import { medianTime } from './timing.js';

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
  TMB: {
    probe: ['Rscript', '-e', 'library(TMB); library(jsonlite)'],
    run: ['Rscript', 'benchmarks/peers/tmb.R'],
    install: 'apt-get install r-cran-tmb r-cran-jsonlite r-cran-rcppeigen r-base-dev',
  },
};

type Peer = keyof typeof PEERS;

/** `target` is the most that our time may be, as a share of the first peer's on this case or on `against`. */
const ROWS: {
  name: string;
  peers: Peer[];
  target?: number;
  batch?: number;
  copies?: number;
  against?: string;
}[] = [
  { name: 'sids', peers: ['JAX'], target: 2 },
  { name: 'disease100', peers: ['JAX'], target: 1 },
  { name: 'classifier500', peers: ['JAX', 'scikit-learn'], target: 0.75 },
  { name: 'classifier1000', peers: ['JAX', 'scikit-learn'], target: 0.75 },
  { name: 'disease911', peers: ['JAX'], target: 0.75 },
  { name: 'classifier2000', peers: ['JAX', 'scikit-learn'], target: 1 },
  { name: 'skim1536', peers: ['JAX'], target: 1.5 },
  { name: 'motorcycle', peers: ['JAX'], target: 25, against: 'disease100' },
  { name: 'theoph', peers: ['TMB'], target: 0.5 },
  { name: 'theoph', peers: ['TMB'], target: 0.1, batch: 256 },
  { name: 'theoph', peers: ['TMB'], target: 0.5, copies: 1000 },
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

function timePeer(peer: Peer, reference: ReferenceCase, expected: number): number {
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

console.log(`Node ${process.versions.node}: ${float64Device().description}`);
const asked = process.argv.slice(2);
const printRow = startTable(
  '                   case',
  'float64 ms',
  'JAX ms',
  'scikit-learn ms',
  'TMB ms',
  'ratio',
  'target',
  'met',
);
const ratios: { label: string; ratio: number }[] = [];
try {
  for (const { name, peers, target = 1, batch = 1, copies = 1, against = name } of ROWS.filter(
    (row) => asked.length === 0 || asked.includes(row.name),
  )) {
    const label = name + (batch > 1 ? `, batch of ${batch}` : copies > 1 ? ', 12,000 patients' : '');
    if (!CASE_NAMES.includes(name)) {
      printRow(label, 'not found; see reference/README.md');
      continue;
    }
    const reference = copies > 1 ? repeatedPatients(loadCase(name), copies) : loadCase(name);
    const model = await createModel(specOf(reference), { backend: 'float64' });
    const proposals = Array.from({ length: batch }, () => reference.points[0].hyper);
    const [{ logMarginal }] = await model.marginal(proposals);
    const best = new Map<string, number>();
    const record = (who: string, ms: number): unknown =>
      best.set(who, Math.min(best.get(who) ?? Infinity, ms));
    for (let turn = 0; turn < TURNS; turn++) {
      record('ours', (await medianTime(() => model.marginal(proposals), 1000)) / batch);
      for (const peer of peers.filter((each) => installed.includes(each) && CASE_NAMES.includes(against))) {
        const other = against === name ? undefined : loadCase(against);
        record(peer, timePeer(peer, other ?? reference, other?.points[0].logMarginal ?? logMarginal));
      }
    }
    model.dispose();
    const ratio = (best.get('ours') as number) / (best.get(peers[0]) ?? NaN);
    const times = ['ours', ...Object.keys(PEERS)].map((who) =>
      best.has(who) ? brief(best.get(who) as number) : '',
    );
    printRow(
      against === name ? label : `${label}, against ${against}`,
      ...times,
      ...(ratio > 0 ? [ratio.toFixed(2), target, ratio <= target ? 'yes' : 'no'] : []),
    );
    if (ratio > 0 && against === name) ratios.push({ label: `${label} (${peers[0]})`, ratio });
  }
} finally {
  rmSync(folder, { recursive: true });
}
if (ratios.length === ROWS.length - 1) {
  const marks = [Plot.barX(ratios, { x: 'ratio', y: 'label', fill: '#2b5d9b' }), Plot.ruleX([0, 1])];
  const axes = {
    x: { label: "our time as a share of the fastest peer's", grid: true },
    y: { domain: ratios.map(({ label }) => label), label: null },
  };
  saveFigure('peers', [
    {
      width: 640,
      height: 300,
      marginLeft: 210,
      marginBottom: 42,
      style: { fontSize: '12px' },
      ...axes,
      marks,
    },
  ]);
}
