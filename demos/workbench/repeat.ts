/** The program and the command that repeat a fit. All of a person's text in them is quoted. */
import type { HyperOptions } from '../../src/model/spec/types.js';
import type { Graph } from '../../src/regression/terms/term.js';
import type { Settings, Values } from './options.js';

const literal = (value: unknown): string =>
  Array.isArray(value) ? `[${value.map(literal).join(', ')}]` : JSON.stringify(value);

/** A key in brackets is a property whatever it spells, as `__proto__` otherwise is not. */
const keyOf = (key: string): string => (/^[a-z]\w*$/i.test(key) ? key : `[${literal(key)}]`);

const entriesOf = (values: Values): string[] =>
  Object.entries(values).map(([key, value]) => `${key}: ${literal(value)}`);

/** As a last argument. */
const optionsOf = (values: Values): string =>
  Object.keys(values).length > 0 ? `, { ${entriesOf(values).join(', ')} }` : '';

function hyperCode(hyper: Record<string, HyperOptions>): string {
  const entries = Object.entries(hyper).map(([name, { fixed, prior }]) => {
    const parts = [
      ...(fixed === undefined ? [] : [`fixed: ${literal(fixed)}`]),
      ...(prior?.call
        ? [`prior: priors.${prior.call.name}(${prior.call.args.map(literal).join(', ')})`]
        : []),
    ];
    return `${keyOf(name)}: { ${parts.join(', ')} }`;
  });
  return `hyper: { ${entries.join(', ')} }`;
}

export interface Made {
  readonly hyper?: Record<string, HyperOptions>;
  /** If the file of neighbours has no header, which `readTable` needs. */
  readonly pairs?: Graph;
}

function graphLines({ graph }: Settings, { pairs }: Made): string[] {
  if (!graph) return [];
  if (pairs) return [`const from = ${literal(pairs.from)};`, `const to = ${literal(pairs.to)};`];
  return [
    `const [from, to] = Object.values((await readTable(await readFile(${literal(graph.name)}))).columns);`,
  ];
}

export function programFor(settings: Settings, made: Made): string {
  const { data, graph, reading, model, solving, method, fitting, isChecked } = settings;
  const hasPriors = Object.values(made.hyper ?? {}).some(({ prior }) => prior);
  const imported = [
    'createModel',
    'regression',
    method,
    ...(hasPriors ? ['priors'] : []),
    ...(isChecked ? ['checkApproximation'] : []),
  ];
  const options = [
    ...entriesOf(model),
    'data: columns',
    ...(graph ? ['graph: { from, to }'] : []),
    ...(made.hyper ? [hyperCode(made.hyper)] : []),
  ];
  const checked = `${method === 'optimize' ? 'result.hyper' : 'result'}${optionsOf({ seed: fitting.seed })}`;
  return [
    "import { readFile, writeFile } from 'node:fs/promises';",
    `import { ${imported.sort().join(', ')} } from 'tfjs-laplace';`,
    "import { readTable } from 'tfjs-laplace/io';",
    "import { report } from 'tfjs-laplace/report';",
    '',
    `const name = ${literal(data.name)};`,
    `const { columns } = await readTable(await readFile(name), { ${['name', ...entriesOf(reading)].join(', ')} });`,
    ...graphLines(settings, made),
    'const spec = regression({',
    ...options.map((option) => `  ${option},`),
    '});',
    `const model = await createModel(spec${optionsOf(solving)});`,
    `const result = await ${method}(model${optionsOf(fitting)});`,
    'console.log(result);',
    ...(isChecked ? [`const check = await checkApproximation(model, ${checked});`] : []),
    `await writeFile('report.html', await report(model, result, { source: name${isChecked ? ', check' : ''} }));`,
  ].join('\n');
}

export const programToOpen = (name: string): string =>
  [
    "import { readFile } from 'node:fs/promises';",
    "import { loadFit } from 'tfjs-laplace';",
    '',
    `const { model, subject } = await loadFit(await readFile(${literal(name)}, 'utf8'));`,
    'console.log(subject);',
  ].join('\n');

/** For a POSIX shell. */
const word = (text: string): string =>
  /^[\w./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;

function flagsOf(values: Values): string[] {
  return Object.entries(values).flatMap(([key, value]) => {
    const flag = key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
    if (typeof value === 'boolean') return `--${value ? '' : 'no-'}${flag}`;
    return [value].flat().map((each) => `--${flag} ${word(each === '\t' ? 'tab' : String(each))}`);
  });
}

/** Undefined if a column with a comma in its name is read as labels or dates, which no flag can say. */
export function commandFor(settings: Settings): string | undefined {
  const { data, graph, reading, model, hyper, solving, method, fitting, isChecked } = settings;
  if ([reading.text ?? [], reading.dates ?? []].flat().some((name) => String(name).includes(',')))
    return undefined;
  const files = { data: data.name, ...(graph && { graph: graph.name }) };
  const flags = flagsOf({ ...files, ...reading, ...model, ...hyper, ...solving, ...fitting, out: 'results' });
  const check = `npx tfjs-laplace check ${flagsOf({ from: 'results', seed: fitting.seed }).join(' ')}`;
  return [`npx tfjs-laplace ${method} ${flags.join(' ')}`, ...(isChecked ? [check] : [])].join('\n');
}
