/** `diagnose`: a model file's predictions, residuals, effects and predictive check, as files and a page. */
import { sizeOf } from '../../kernels/memory.js';
import { fittedFor, simulatedFor, type Fitted, type Simulated } from '../after-fit/diagnosis.js';
import { observationsFor } from '../after-fit/observations.js';
import { binsCheck, type PredictiveCheckOptions } from '../after-fit/predictive-check.js';
import { shrinkage, tablesOfShrinkage, type Shrinkage } from '../after-fit/shrinkage.js';
import type { Column } from '../io/predictions.js';
import { CompiledModel } from '../model/model.js';
import { groupsOf, reportedFactsOf } from '../report/words.js';
import { Notes } from '../support/notes/note.js';
import { withDecimals } from '../support/printing.js';
import { mean, variance } from '../support/statistics.js';
import { composing, present } from './analysis-results.js';
import { asInput, EXIT, Failure } from './failure.js';
import type { Loaded } from './load.js';
import { openWritten, type NewFlags } from './new-data.js';
import { apartFrom, labelsOfObservations } from './observation-labels.js';
import { withProgressBar } from './terminal.js';
import { COMMAND } from './vocabulary.js';

interface DiagnoseFlags extends NewFlags {
  readonly along?: string;
  readonly by?: string;
  readonly bins?: number | number[];
  readonly correction?: PredictiveCheckOptions['correction'];
  readonly draws?: number;
}

function observationRecords(fitted: Fitted, { residuals }: Simulated, labels: readonly Column[]) {
  const { rows } = fitted.observations;
  const own: Column[] = [
    ['index', [...rows.keys()]],
    ['observed', residuals.observed],
    ['censored', rows.map(({ side }) => side)],
    ['population', fitted.population],
    ['individual', fitted.individual],
    ['predicted', residuals.predicted],
    ['quantile', residuals.quantile],
    ['npde', residuals.npde],
  ];
  // It comes after the labels, so that a program that reads the others by their places still can.
  const last: Column = ['pearson', residuals.pearson];
  const names = [...own, last].map(([name]) => name);
  const all = [...own, ...apartFrom(names, labels), last];
  return rows.map((_, row) => Object.fromEntries(all.map(([name, cells]) => [name, cells[row]])));
}

/** The label of each latent value's group, or '' where none is known. */
function labelsOfLatent(loaded: Loaded): string[] {
  const { layout, latentSize } = CompiledModel.partsOf(loaded.model).problem;
  return [...(layout ?? new Map([['', [latentSize]]]))].flatMap(([field, shape]) => {
    const groups = groupsOf(loaded, field, sizeOf(shape));
    return Array.from(
      { length: sizeOf(shape) },
      (_, i) => groups?.labels[Math.floor(i / groups.width)] ?? '',
    );
  });
}

function effectRecords(loaded: Loaded, { effects }: Shrinkage) {
  const labels = labelsOfLatent(loaded);
  return effects.flatMap(({ name, places, estimates, standardErrors }) =>
    places.map((place, i) => ({
      effect: name,
      index: i,
      group: labels[place],
      estimate: estimates[i],
      standardError: standardErrors[i],
    })),
  );
}

function factsOn({ residuals, check }: Simulated): string[] {
  const npde = residuals.npde.filter((value) => !Number.isNaN(value));
  const moments = [mean(npde), Math.sqrt(variance(npde))].map((value) => withDecimals(value, 2));
  const outside = check?.quantiles.filter(
    ({ observed, lower, upper }) => observed < lower || observed > upper,
  );
  return [
    ...(npde.length > 1
      ? [
          `The ${npde.length} NPDE have mean ${moments[0]} and sd ${moments[1]}. If the model is right, these are near 0 and 1.`,
        ]
      : []),
    check
      ? `In the predictive check, ${outside?.length} of ${check.quantiles.length} quantiles lie outside their 95% intervals.`
      : 'There is no predictive check, as the data have no time. Name what to bin with --along.',
  ];
}

export async function diagnoseCommand(typed: DiagnoseFlags): Promise<number> {
  const { along, by, bins, correction, draws, seed } = typed;
  if (bins !== undefined) await asInput(() => binsCheck('--bins', bins));
  const { flags, loaded, estimate, notes: ofNew } = await openWritten(typed);
  const parts = CompiledModel.partsOf(loaded.model);
  const observations = await asInput(() => observationsFor('diagnose', parts));
  const fitted = await asInput(() => fittedFor(parts, observations, estimate, { along, by, seed }));
  if (bins !== undefined && !fitted.along) throw new Failure('--bins needs --along.', EXIT.badInput);
  if (correction && !fitted.along) throw new Failure('--correction needs --along.', EXIT.badInput);
  const simulated = await asInput(() =>
    withProgressBar('Simulating', (onProgress) =>
      simulatedFor(parts, fitted, estimate, { bins, correction, draws, seed, onProgress }),
    ),
  );
  const effects = await shrinkage(loaded.model, estimate);
  const { residuals, check } = simulated;
  const named = [along, by].filter((name) => name !== undefined);
  const records = {
    observations: observationRecords(fitted, simulated, labelsOfObservations(loaded, observations, named)),
    effects: effectRecords(loaded, effects),
    shrinkage: effects.effects.map(({ name, priorSd, shrinkage }) => ({ effect: name, priorSd, shrinkage })),
    quantiles: check?.quantiles ?? [],
  };
  const own = tablesOfShrinkage(effects);
  const notes = new Notes([...ofNew, ...residuals.notes, ...(check ?? fitted).notes, ...own.notes]);
  const tables = { ...own, facts: [...own.facts, ...factsOn(simulated)], notes: [...notes] };
  async function page(): Promise<string> {
    const { figuresOfDiagnosis } = await import('../report/diagnosis.js');
    const facts = [
      ...reportedFactsOf(loaded, 'covariance' in estimate ? 'optimum' : 'posterior'),
      ...tables.facts,
    ];
    const figures = figuresOfDiagnosis(loaded, fitted, simulated);
    return (await composing()).pageOf(
      { ...tables, title: 'The fit and its observations', facts, figures },
      COMMAND,
    );
  }
  // Each file is written even if it is empty, so that none is left from an earlier run.
  const files = Object.fromEntries(Object.entries(records).map(([name, each]) => [`${name}.csv`, each]));
  return present({ json: records, tables, records: files, pageName: 'diagnosis.html', page }, flags);
}
