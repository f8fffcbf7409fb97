/** `tfjs-laplace doctor`: what a machine has, and which backend to use on it. */
import { fork } from 'node:child_process';
import { adviceFor, cellRows, isAccurate, whyEmpty } from '../../doctor/cells.js';
import { cellOf, type Cell } from '../../doctor/gpu-against-cpu.js';
import type { BackendName } from '../../index.js';
import { formatTable, printable } from '../../support/printing.js';
import { EXIT } from '../failure.js';
import { printResult, withProgressBar } from '../terminal.js';
import { SUBJECTS, type Finding, type Message, type TimedCell } from './findings.js';
import { describeHost } from './system.js';

/** The seconds from the start by which each examination is over, so that all of them take under a minute. */
const DEADLINES: [BackendName, number][] = [
  ['float64', 16],
  ['webgpu', 42],
  ['tensorflow', 54],
];

interface Ending {
  readonly messages: Message[];
  readonly isLate: boolean;
  /** Why it ended early, if not for lateness. */
  readonly failure?: string;
}

function inChild(backend: BackendName, ms: number): Promise<Ending> {
  const child = fork(new URL('child.js', import.meta.url), [backend], {
    stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
    serialization: 'advanced',
  });
  const messages: Message[] = [];
  let stderr = '';
  child.on('message', (message: Message | 'end') => message !== 'end' && messages.push(message));
  child.stderr?.on('data', (chunk: Buffer) => (stderr += chunk.toString()));
  return new Promise((resolve) => {
    const timer = setTimeout(() => {
      child.kill('SIGKILL');
      resolve({ messages, isLate: true });
    }, ms);
    const end = (failure?: string): void => {
      clearTimeout(timer);
      resolve({ messages, isLate: false, failure });
    };
    child.on('error', ({ message }) => end(message));
    child.on('close', (code, signal) => {
      const said = stderr.trim().split('\n').at(-1) ?? '';
      if (signal) end(`It crashed, with ${signal}. ${said}`.trim());
      else end(code === 0 ? undefined : said || `It ended with code ${code}.`);
    });
  });
}

/** A failure or a delay belongs to the first subject that has no finding, or else to the last that has. */
function findingsOf(backend: BackendName, { messages, isLate, failure }: Ending): Finding[] {
  const findings = messages.filter((message) => 'subject' in message);
  const subject = SUBJECTS[backend][findings.length] as Finding['subject'] | undefined;
  if (subject && failure) return [...findings, { subject, status: 'failed', text: failure }];
  if (subject && isLate)
    return [...findings, { subject, status: 'unknown', text: 'It did not answer in time.' }];
  return failure ? [...findings, failedModel(backend, failure)] : findings;
}

const failedModel = (backend: BackendName, why: string): Finding => ({
  subject: SUBJECTS[backend][0],
  status: 'failed',
  text: `The test model failed. ${why}`,
});

/** The sizes that float64 was timed on, as the others are held against it. */
const cellsOf = (timed: readonly TimedCell[]): Cell[] =>
  timed
    .filter(({ run }) => run.backend === 'float64')
    .map(({ n, batch }) => {
      const runs = timed.filter((cell) => cell.n === n && cell.batch === batch).map(({ run }) => run);
      return cellOf(n, batch, runs);
    });

function inaccurate(cells: readonly Cell[]): Finding[] {
  const wrong = cells.flatMap(({ n, timings }) => timings.filter((timing) => !isAccurate(timing, n)));
  const backends = new Set(wrong.map(({ backend }) => backend));
  return [...backends].map((backend) => failedModel(backend, 'Its results are wrong, as the table shows.'));
}

function formatFindings(findings: readonly Finding[]): string {
  const rows = findings.flatMap(({ subject, status, text, install = [] }) => [
    [subject, status, text],
    ...install.map((command) => ['', '', `To install: ${command}`]),
  ]);
  return formatTable(rows, 3);
}

export async function doctorCommand(version: string, json?: boolean): Promise<number> {
  const findings: Finding[] = [];
  const timed: TimedCell[] = [];
  const cutShort: BackendName[] = [];
  await withProgressBar('Examining', async (onProgress) => {
    for (const [i, [backend, seconds]] of DEADLINES.entries()) {
      const ending = await inChild(backend, 1000 * seconds - performance.now());
      findings.push(...findingsOf(backend, ending));
      timed.push(...ending.messages.filter((message) => 'run' in message));
      if (ending.isLate) cutShort.push(backend);
      onProgress({ completed: i + 1, total: DEADLINES.length });
    }
  });
  const cells = cellsOf(timed);
  findings.push(...inaccurate(cells));
  const host = describeHost();
  const advice = adviceFor(cells);
  const text = [
    `tfjs-laplace ${version} on Node ${host.node}, ${host.system}, ${host.architecture}\n` +
      `${host.processor}, ${host.cores} ${host.cores > 1 ? 'cores' : 'core'}, ${host.memoryGb} GB`,
    formatFindings(findings),
    'A Gaussian process classifier with n points, in ms for each cold value and gradient. Errors are against float64.',
    formatTable(cellRows(cells), 0),
    ...[whyEmpty(cells) ?? []].flat(),
    ...(cutShort.length > 0
      ? [`The time ran out on ${cutShort.join(' and ')}, so some cells are empty.`]
      : []),
    printable(advice),
  ];
  printResult(json, { version, host, findings, cells, cutShort, advice }, text.join('\n\n'));
  return findings.some(({ status }) => status === 'failed') ? EXIT.failedFit : EXIT.success;
}
