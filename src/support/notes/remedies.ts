/** What a user can do about a note, as data. Each front end has its own words for it. */

/** An option to set or to raise. `value` is what to set it to, and `of` the column or hyperparameter that it is for. */
export interface OptionRemedy {
  readonly option:
    | 'backend'
    | 'batch'
    | 'censored'
    | 'correct'
    | 'curvature'
    | 'dateOrder'
    | 'dates'
    | 'decimal'
    | 'delimiter'
    | 'draws'
    | 'dropMissing'
    | 'encoding'
    | 'exposure'
    | 'fixed'
    | 'graph'
    | 'headerRow'
    | 'init'
    | 'likelihood'
    | 'marginalize'
    | 'maxDepth'
    | 'maxEvaluations'
    | 'maxIterations'
    | 'metric'
    | 'outcomesIn'
    | 'period'
    | 'population'
    | 'prior'
    | 'quadrature'
    | 'reml'
    | 'sheet'
    | 'solver'
    | 'start'
    | 'starts'
    | 'targetAcceptance'
    | 'text'
    | 'trials'
    | 'warmup'
    | 'weights'
    | 'zero';
  readonly value?: string | number | boolean;
  readonly of?: string;
}

/** Another function to call. */
interface MethodRemedy {
  readonly method: 'checkApproximation' | 'integrate' | 'loo' | 'sample';
}

export type Remedy = OptionRemedy | MethodRemedy;

/** An imperative clause with no capital and no full stop, or null if the front end has no such control. */
type Words = string | null;

/** A front end's words for every remedy. */
export interface Vocabulary {
  readonly options: Record<OptionRemedy['option'], Words | ((remedy: OptionRemedy) => Words)>;
  readonly methods: Record<MethodRemedy['method'], Words>;
}

export function wordsFor(remedy: Remedy, { options, methods }: Vocabulary): Words {
  if ('method' in remedy) return methods[remedy.method];
  const words = options[remedy.option];
  return typeof words === 'function' ? words(remedy) : words;
}

/** In a program. */
export const LIBRARY: Vocabulary = {
  options: {
    backend: ({ value }) => `use backend '${value}'`,
    batch: 'raise `batch`',
    censored: ({ value }) => (value === false ? 'leave `censored` out' : 'give `censored`'),
    correct: 'use `integrate(model, { correct: true })`',
    curvature: ({ value }) => `give \`createModel\` the option \`curvature: '${value}'\``,
    dateOrder: "set `dateOrder` to 'dmy' or 'mdy'",
    dates: ({ of }) => `name ${of ?? 'the column'} in \`dates\` to read it as dates`,
    decimal: ({ value }) => `set \`decimal\` to ${value ? `'${value}'` : "'.' or ','"}`,
    delimiter: 'set `delimiter`',
    draws: 'ask for more `draws`',
    dropMissing: 'pass `dropMissing: true` to leave those rows out',
    encoding: 'set `encoding`',
    exposure: ({ value }) => (value === false ? 'leave `exposure` out' : 'give `exposure`'),
    fixed: ({ of, value }) =>
      value === false
        ? `estimate it with \`hyper: { ${of}: { fixed: false } }\``
        : `hold ${of ? `\`${of}\`` : 'one of them'} with \`fixed\``,
    graph: ({ value }) => (value === false ? 'leave `graph` out' : 'give a `graph`'),
    headerRow: 'set `headerRow`',
    init: ({ value }) =>
      value ? `pass \`init: '${value}'\` or starts of your own` : 'give the hyperparameters an `init`',
    likelihood: ({ value }) => (value ? `pass \`likelihood: '${value}'\`` : 'choose a `likelihood`'),
    marginalize: 'use `sample(model, { marginalize: false })`',
    maxDepth: 'raise `maxDepth`',
    maxEvaluations: 'raise `maxEvaluations`',
    maxIterations: ({ of }) => `raise \`maxIterations\`${of ? ` in \`${of}\`` : ''}`,
    metric: "try `metric: 'dense'`",
    outcomesIn: null,
    period: ({ value }) => (value === false ? 'leave `period` out' : 'give a `period`'),
    population: 'pass `population: true`',
    prior: ({ of }) => (of ? `give \`${of}\` a prior` : 'add priors'),
    quadrature: ({ value }) => (value ? `fit with \`quadrature: ${value}\`` : 'raise `quadrature`'),
    reml: ({ value }) => (value === false ? 'fit without `reml`' : 'fit by REML, with `reml: true`'),
    sheet: 'name another in `sheet`',
    solver: ({ value }) => `use solver '${value}'`,
    start: 'pass a `start` for theta',
    starts: 'try more `starts`',
    targetAcceptance: 'raise `targetAcceptance` towards 0.99',
    text: ({ of }) => `name ${of ?? 'the column'} in \`text\` to read it as labels`,
    trials: ({ value }) => (value === false ? 'leave `trials` out' : 'give `trials`'),
    warmup: 'run longer, with more `warmup`',
    weights: ({ value }) => (value === false ? 'leave `weights` out' : 'give `weights`'),
    zero: ({ value }) => (value === false ? 'leave `zero` out' : 'give `zero` a formula'),
  },
  methods: {
    checkApproximation: 'measure it with `checkApproximation`',
    integrate: 'use `integrate`',
    loo: 'use `loo`',
    sample: 'use `sample`',
  },
};
