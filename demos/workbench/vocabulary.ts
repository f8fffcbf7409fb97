/** The remedies of notes, as the workbench's controls. */
import type { OptionRemedy, Vocabulary } from '../../src/support/notes/remedies.js';
import { SILENT } from '../shell/vocabulary.js';
import { FITTING, HYPER, MODEL, READING, SOLVING } from './options.js';

const named = ({ label }: { label: string }): string => `"${label}"`;

/** For a control that a remedy may ask to fill or to empty. */
const filled =
  (option: { label: string }, how: string) =>
  ({ value }: OptionRemedy): string =>
    value === false ? `leave ${named(option)} empty` : `${how} under ${named(option)}`;

const readAs =
  (kind: string) =>
  ({ of }: OptionRemedy): string =>
    `choose "${kind}" for ${of ?? 'the column'} in the table of columns`;

export const WORKBENCH: Vocabulary = {
  options: {
    backend: ({ value }) => `choose ${value} under ${named(SOLVING.backend)}`,
    batch: null,
    censored: filled(MODEL.censored, 'choose a column'),
    correct: `choose the method integrate and tick ${named(FITTING.correct)}`,
    curvature: null,
    dateOrder: `choose the ${named(READING.dateOrder)}`,
    dates: readAs('dates'),
    decimal: `choose the ${named(READING.decimal)}`,
    delimiter: `choose the ${named(READING.delimiter)}`,
    draws: `ask for more ${named(FITTING.draws)}`,
    dropMissing: `tick ${named(MODEL.dropMissing)} to leave those rows out`,
    encoding: `choose the ${named(READING.encoding)}`,
    exposure: filled(MODEL.exposure, 'choose a column'),
    fixed: ({ of, value }) =>
      value === false
        ? `give ${of} a prior under ${named(HYPER.prior)} to estimate it`
        : `hold ${of ?? 'one of them'} under ${named(HYPER.fix)}`,
    graph: ({ value }) =>
      value === false ? 'remove the file of "Neighbours"' : 'choose a file of "Neighbours"',
    headerRow: `give the ${named(READING.headerRow)}`,
    init: ({ value }) => (value ? `choose ${value} under ${named(FITTING.init)}` : null),
    likelihood: ({ value }) => `choose ${value ?? 'another'} under ${named(MODEL.likelihood)}`,
    marginalize: `choose the method sample and tick ${named(FITTING.marginalize)}`,
    maxDepth: `raise the ${named(FITTING.maxDepth)}`,
    maxEvaluations: `raise ${named(FITTING.maxEvaluations)}`,
    maxIterations: null,
    metric: `choose the dense ${named(FITTING.metric)}`,
    outcomesIn: null,
    period: null,
    population: 'tick "For the population"',
    prior: ({ of }) => `${of ? `give ${of} a prior` : 'add some'} under ${named(HYPER.prior)}`,
    quadrature: ({ value }) =>
      value ? `put ${value} under ${named(FITTING.quadrature)}` : `ask for more ${named(FITTING.quadrature)}`,
    reml: ({ value }) => `${value === false ? 'untick' : 'tick'} ${named(MODEL.reml)}`,
    sheet: `choose another ${named(READING.sheet)}`,
    solver: ({ value }) => `choose ${value === 'auto' ? 'automatic' : value} under ${named(SOLVING.solver)}`,
    start: null,
    starts: `try more ${named(FITTING.starts)}`,
    targetAcceptance: `raise the ${named(FITTING.targetAcceptance)} towards 0.99`,
    text: readAs('labels'),
    trials: filled(MODEL.trials, 'choose a column'),
    warmup: `run longer, with more ${named(FITTING.warmup)}`,
    weights: filled(MODEL.weights, 'choose a column'),
    zero: filled(MODEL.zero, 'write a formula'),
  },
  methods: {
    checkApproximation: 'tick "Check the approximation" to measure it',
    integrate: 'choose the method integrate',
    loo: null,
    sample: 'choose the method sample',
  },
};

/** A fit that was opened has no controls but those of its predictions. */
export const FOR_SAVED_FIT: Vocabulary = {
  ...SILENT,
  options: { ...SILENT.options, population: WORKBENCH.options.population },
};
