/** The workbench's options. Each is a control, an option of the library by the same key, and a flag of the command. */
import { FEWEST_EVALUATIONS } from '../../src/algorithms/importance/rounds.js';
import { BUDGET, MOST_DRAWS } from '../../src/fit/integrate.js';
import { MOST_NODES } from '../../src/model/compiled/quadrature.js';
import { REGRESSION_LIKELIHOODS } from '../../src/regression/regression.js';

export const METHODS = {
  optimize: 'maximum likelihood (optimize)',
  integrate: 'posterior, quickly (integrate)',
  sample: 'posterior, by NUTS (sample)',
  pathfinder: 'rough posterior (pathfinder)',
  advi: 'rough posterior (advi)',
};

export type Method = keyof typeof METHODS;

type Control =
  | { readonly kind: 'tick' | 'column' }
  | { readonly kind: 'text' | 'lines' | 'probability'; readonly hint: string }
  /** The empty choice leaves the option out. */
  | { readonly kind: 'menu'; readonly choices: Record<string, string> }
  | { readonly kind: 'count'; readonly hint: string; readonly least: number; readonly most: number };

export type Option = Control & {
  readonly label: string;
  /** If only some take it. */
  readonly methods?: readonly Method[];
};

const menuOf = (usual: string, ...choices: string[]): Control => ({
  kind: 'menu',
  choices: { '': usual, ...Object.fromEntries(choices.map((choice) => [choice, choice])) },
});

const count = (hint: string, least = 1, most = 2 ** 31 - 1): Control => ({
  kind: 'count',
  hint,
  least,
  most,
});

export const READING = {
  sheet: { label: 'Sheet', ...menuOf('the first') },
  decimal: { label: 'Decimal mark', kind: 'menu', choices: { '': 'detect', '.': 'point', ',': 'comma' } },
  dateOrder: {
    label: 'Order of dates',
    kind: 'menu',
    choices: { '': 'detect', dmy: 'day first', mdy: 'month first' },
  },
  delimiter: {
    label: 'Delimiter',
    kind: 'menu',
    choices: { '': 'detect', ',': 'comma', ';': 'semicolon', '\t': 'tab', '|': 'bar', ' ': 'space' },
  },
  headerRow: { label: 'Header row', ...count('detect') },
  encoding: {
    label: 'Encoding',
    ...menuOf(
      'detect',
      'utf-8',
      'windows-1250',
      'windows-1251',
      'windows-1252',
      'windows-1253',
      'macintosh',
      'shift_jis',
      'gbk',
    ),
  },
} satisfies Record<string, Option>;

export const MODEL = {
  formula: { label: 'Formula', kind: 'text', hint: 'y ~ x + (1 | group)' },
  likelihood: { label: 'Likelihood', ...menuOf('the default, normal', ...REGRESSION_LIKELIHOODS) },
  reml: { label: 'REML', kind: 'tick' },
  dropMissing: { label: 'Drop incomplete rows', kind: 'tick' },
  weights: { label: 'Weights', kind: 'column' },
  trials: { label: 'Trials', kind: 'column' },
  exposure: { label: 'Exposure', kind: 'column' },
  censored: { label: 'Censoring', kind: 'column' },
  variances: { label: 'Known variances', kind: 'column' },
  zero: { label: 'Extra zeros', kind: 'text', hint: '~ 1' },
  dispersion: { label: 'Dispersion', kind: 'text', hint: '~ sex' },
} satisfies Record<string, Option>;

export const HYPER = {
  fix: { label: 'Held values', kind: 'lines', hint: 'sigma = 1' },
  prior: { label: 'Priors', kind: 'lines', hint: 'sigma ~ halfNormal(10)' },
} satisfies Record<string, Option>;

export const SOLVING = {
  backend: { label: 'Backend', ...menuOf('automatic', 'float64', 'webgpu') },
  solver: { label: 'Solver', ...menuOf('automatic', 'sqrt-w', 'sqrt-k', 'lu', 'direct', 'iterative') },
} satisfies Record<string, Option>;

const NUTS = ['sample'] as const;
const IMPORTANCE = ['integrate'] as const;

export const FITTING = {
  seed: { label: 'Seed', ...count('1', 0) },
  starts: { label: 'Starts', methods: ['optimize'], ...count('up to 4') },
  quadrature: {
    label: 'Quadrature nodes',
    methods: ['optimize', 'integrate'],
    ...count('none', 1, MOST_NODES),
  },
  log: { label: 'Log the search', methods: ['optimize'], kind: 'tick' },
  draws: {
    label: 'Draws',
    methods: ['integrate', 'sample', 'pathfinder', 'advi'],
    ...count('1000', 1, MOST_DRAWS),
  },
  ess: { label: 'Effective sample size', methods: IMPORTANCE, ...count('1000', 1, MOST_DRAWS) },
  maxEvaluations: {
    label: 'Most evaluations',
    methods: IMPORTANCE,
    ...count('20000', FEWEST_EVALUATIONS, BUDGET * MOST_DRAWS),
  },
  correct: { label: 'Correct the approximation', methods: IMPORTANCE, kind: 'tick' },
  chains: { label: 'Chains', methods: NUTS, ...count('4', 1, 1024) },
  warmup: { label: 'Warm-up', methods: NUTS, ...count('1000', 0) },
  targetAcceptance: {
    label: 'Target acceptance',
    methods: NUTS,
    kind: 'probability',
    hint: '0.8',
  },
  maxDepth: { label: 'Tree depth', methods: NUTS, ...count('10') },
  metric: { label: 'Metric', methods: NUTS, ...menuOf('diagonal', 'dense') },
  adapt: { label: 'Adaptation', methods: NUTS, ...menuOf('separate', 'pooled') },
  init: { label: 'Chains start from', methods: NUTS, ...menuOf('around each mode', 'pathfinder') },
  /** A tick makes it false. */
  marginalize: { label: 'Sample the latent values too', methods: NUTS, kind: 'tick' },
  family: { label: 'Family', methods: ['advi'], ...menuOf('mean-field', 'full-rank') },
  paths: { label: 'Paths', methods: ['pathfinder'], ...count('4') },
} satisfies Record<string, Option>;

export const MEANS = {
  of: { label: 'Means of', kind: 'column' },
  by: { label: 'Within each', kind: 'column' },
  slope: { label: 'Slope along', kind: 'column' },
  scale: { label: 'Scale', ...menuOf('link', 'response') },
  at: { label: 'Values of covariates', kind: 'lines', hint: 'age = 40, 60' },
  contrasts: { label: 'Contrasts', kind: 'lines', hint: 'pairs, or reference, or a = -1, 1' },
} satisfies Record<string, Option>;

export type Value = string | number | boolean | readonly string[];

/** Those that have been given. */
export type Values = Readonly<Record<string, Value>>;

export interface DataFile {
  readonly name: string;
  readonly bytes: Uint8Array;
}

/** All that a fit depends on. */
export interface Settings {
  readonly data: DataFile;
  readonly graph?: DataFile;
  /** With the lists `text` and `dates`. */
  readonly reading: Values;
  readonly model: Values;
  readonly hyper: Values;
  readonly solving: Values;
  readonly method: Method;
  readonly fitting: Values;
  readonly isChecked: boolean;
}
