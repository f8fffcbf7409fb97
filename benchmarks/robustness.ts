/** `npm run bench:robustness [-- --backend webgpu --count 100 case…]`: how proposals from wide priors end. */
import { parseArgs } from 'node:util';
import { tryWideProposals, WIDE_CASES } from '../reference/wide-proposals.js';
import { ensureAdapter } from '../scripts/software-adapter.js';
import type { BackendName } from '../src/index.js';
import { startTable } from './table.js';

const { values, positionals } = parseArgs({
  options: { backend: { type: 'string', default: 'float64' }, count: { type: 'string', default: '1000' } },
  allowPositionals: true,
});
if (values.backend === 'webgpu') ensureAdapter();

const printRow = startTable(
  '      case',
  'converged',
  'median steps',
  'most steps',
  'worst value error',
  'worst gradient error',
  'other statuses',
);
for (const name of positionals.length > 0 ? positionals : WIDE_CASES) {
  const trials = await tryWideProposals(name, values.backend as BackendName, Number(values.count));
  const steps = trials
    .flatMap(({ result, errors }) => (errors ? [result.iterations] : []))
    .sort((a, b) => a - b);
  const worst = (key: 'value' | 'gradient'): string =>
    Math.max(...trials.map(({ errors }) => errors?.[key] ?? 0)).toExponential(0);
  const failures = trials.flatMap(({ result, errors }) => (errors ? [] : [result.status]));
  const others = [...new Set(failures)].map(
    (status) => `${failures.filter((other) => other === status).length} ${status}`,
  );
  printRow(
    name,
    `${steps.length}/${trials.length}`,
    steps[steps.length >> 1],
    steps[steps.length - 1],
    worst('value'),
    worst('gradient'),
    others.join(', ') || 'none',
  );
}
