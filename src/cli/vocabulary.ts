/** The remedies of notes, as the command's flags. */
import type { Vocabulary } from '../support/notes/remedies.js';

export const COMMAND: Vocabulary = {
  options: {
    backend: ({ value }) => `use --backend ${value}`,
    batch: null,
    censored: ({ value }) => (value === false ? 'leave --censored out' : 'pass --censored'),
    correct: 'use integrate --correct',
    curvature: ({ value }) => `fit with --curvature ${value}`,
    dateOrder: 'pass --date-order dmy or --date-order mdy',
    dates: ({ of }) => `pass --dates${of ? ` ${of}` : ''} to read it as dates`,
    decimal: ({ value }) => (value ? `pass --decimal "${value}"` : 'pass --decimal "." or --decimal ","'),
    delimiter: 'pass --delimiter',
    draws: 'ask for more --draws',
    dropMissing: 'pass --drop-missing to leave those rows out',
    encoding: 'pass --encoding',
    exposure: ({ value }) => (value === false ? 'leave --exposure out' : 'pass --exposure'),
    fixed: ({ of, value }) =>
      value === false
        ? `give ${of} a --prior to estimate it`
        : `hold ${of ?? 'one of them'} with --fix, or in a model file`,
    graph: ({ value }) =>
      value === false ? 'leave --graph out' : 'pass --graph, a file with a row for each pair of neighbours',
    headerRow: 'pass --header-row',
    init: ({ value }) =>
      value ? `pass --init ${value}` : 'give the hyperparameters an init in a model file',
    likelihood: ({ value }) => `pass --likelihood${value ? ` ${value}` : ''}`,
    marginalize: 'use sample --no-marginalize',
    maxDepth: 'raise --max-depth',
    maxEvaluations: 'raise --max-evaluations',
    maxIterations: null,
    metric: 'try --metric dense',
    outcomesIn: 'pass --outcomes-in rows or --outcomes-in columns',
    period: ({ value }) => (value === false ? 'leave --period out' : 'pass --period'),
    population: 'pass --population',
    prior: ({ of }) => `${of ? `give ${of} a prior` : 'add priors'} with --prior, or in a model file`,
    quadrature: ({ value }) => (value ? `fit with --quadrature ${value}` : 'raise --quadrature'),
    reml: ({ value }) => (value === false ? 'leave --reml out' : 'pass --reml'),
    sheet: 'pass --sheet for another',
    solver: ({ value }) => `use --solver ${value}`,
    start: null,
    starts: 'try more --starts',
    targetAcceptance: 'raise --target-acceptance towards 0.99',
    text: ({ of }) => `pass --text${of ? ` ${of}` : ''} to read it as labels`,
    trials: ({ value }) => (value === false ? 'leave --trials out' : 'pass --trials'),
    warmup: 'run longer, with more --warmup',
    weights: ({ value }) => (value === false ? 'leave --weights out' : 'pass --weights'),
    zero: ({ value }) => (value === false ? 'leave --zero out' : 'pass --zero'),
  },
  methods: {
    checkApproximation: 'measure it with the check command',
    integrate: 'use the integrate command',
    loo: null,
    sample: 'use the sample command',
  },
};
