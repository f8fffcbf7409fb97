import * as Plot from '@observablehq/plot';
import { greatest } from 'd3-array';
import { INK, RED } from '../../src/report/plots.js';
import { figureOfCheck } from '../../src/report/predictive-check.js';
import { element, figure, table, type Child } from '../shell/elements.js';
import type { Demo } from '../shell/page.js';
import { paragraphsOf } from '../shell/results.js';
import { PATIENTS, type Forecast, type Range } from './forecast.js';
import source from './model.ts?text';
import { ENTRIES, type Regimen, type TypedRegimen } from './regimen.js';
import { TRUTH } from './simulate.js';
import type { KineticsInput, KineticsState } from './task.js';

const PARAMETERS = [
  { name: 'cl', label: 'clearance at 70 kg (L/h)', truth: TRUTH.cl },
  { name: 'v', label: 'volume at 70 kg (L)', truth: TRUTH.v },
  { name: 'gap', label: 'absorption less elimination (per h)', truth: TRUTH.ka - TRUTH.cl / TRUTH.v },
  { name: 'sdCl', label: 'sd of the log clearance', truth: TRUTH.sdCl },
  { name: 'sdV', label: 'sd of the log volume', truth: TRUTH.sdV },
  { name: 'add', label: 'additive error (mg/L)', truth: TRUTH.add },
  { name: 'prop', label: 'proportional error', truth: TRUTH.prop },
];

function inWords({ dose, interval, doses, loading, weight }: Regimen): string {
  if (doses === 1) return `One dose of ${loading ?? dose} mg, at ${weight} kg`;
  const amounts = loading === undefined ? `${dose} mg` : `${loading} mg and then ${dose} mg`;
  return `${amounts} every ${interval} h, ${doses} doses in all, at ${weight} kg`;
}

function rangePlot({ regimen, ranges }: Forecast): Plot.PlotOptions {
  const rows = [{ time: 0, lower: 0, median: 0, upper: 0 }, ...ranges.flat()];
  const doses = ranges.map((_, i) => i * regimen.interval);
  return {
    height: 340,
    marginTop: 28,
    marginBottom: 42,
    x: { label: 'time since the first dose (h)' },
    y: { label: 'level (mg/L)', grid: true, nice: true },
    marks: [
      Plot.areaY(rows, { x: 'time', y1: 'lower', y2: 'upper', fill: INK, fillOpacity: 0.2 }),
      Plot.line(rows, { x: 'time', y: 'median', stroke: INK, strokeWidth: 2 }),
      Plot.dot(doses, { x: Plot.identity, y: 0, symbol: 'triangle', fill: RED }),
    ],
  };
}

function peakAndTrough(which: string, ranges: readonly Range[]): string[][] {
  const trough = ranges[ranges.length - 1];
  const peak = greatest(ranges, ({ median }) => median) ?? trough;
  const cells = ({ time, lower, median, upper }: Range): string[] => [
    time.toFixed(1),
    ...[median, lower, upper].map((level) => level.toFixed(2)),
  ];
  return [
    [`${which} peak`, ...cells(peak)],
    [`${which} trough`, ...cells(trough)],
  ];
}

function drawForecast({ forecast }: Partial<KineticsState>): Child[] {
  if (!forecast) return [];
  const { regimen, ranges } = forecast;
  return [
    figure(inWords(regimen), [rangePlot(forecast)]),
    element(
      'p',
      { className: 'aside' },
      `The line is the median of ${PATIENTS.toLocaleString('en')} new patients, and the band holds the middle 90% of their measured levels. The triangles are the doses. The estimates are taken as known.`,
    ),
    table([
      ['', 'time (h)', 'median (mg/L)', '5%', '95%'],
      ...peakAndTrough('first', ranges[0]),
      ...(ranges.length > 1 ? peakAndTrough('last', ranges[ranges.length - 1]) : []),
    ]),
  ];
}

function drawFit({ optimum, check }: Partial<KineticsState>): Child[] {
  if (!optimum || !check) return [];
  const rows = PARAMETERS.map(({ name, label, truth }) => [
    label,
    ...[truth, optimum.hyper[name], optimum.standardErrors[name]].map((value) => Number(value).toFixed(3)),
  ]);
  const { plots, caption } = figureOfCheck(check);
  const labelled = plots.map((plot, i) => ({
    ...plot,
    height: 260,
    marginBottom: 42,
    x: { ...plot.x, label: 'time (h)' },
    y: { ...plot.y, label: `level in arm ${i + 1} (mg/L)` },
  }));
  return [
    element('h2', {}, 'The fit to the study'),
    table([['', 'truth', 'estimate', 'std. error'], ...rows]),
    ...paragraphsOf(optimum.notes.filter(({ level }) => level === 'warning')),
    figure(
      'The visual predictive check. Arm 1 starts the drug, and arm 2 is at a steady state.',
      labelled,
      'half',
    ),
    element('p', { className: 'aside' }, caption),
  ];
}

export const kinetics: Demo<KineticsInput, KineticsState> = {
  title: 'Pharmacokinetics',
  introduction:
    'In a simulated study, 60 patients take 200 mg of a drug every 12 hours, and some of their levels are too low to measure. The model is fitted once. Change the regimen and press Enter to see the levels that it predicts for new patients. A loading dose takes the place of the first dose.',
  credit:
    'The drug is imaginary, and the data are simulated with a fixed seed. They are those of the pharmacokinetic guide.',
  source,
  controls(_, update) {
    // As text, so that a message can quote what was typed.
    const boxes = Object.entries(ENTRIES).map(([name, { label, initial }]) => {
      const box = element('input', {
        name,
        value: initial,
        placeholder: initial === '' ? 'none' : '',
        inputMode: 'decimal',
        size: 4,
        autocomplete: 'off',
        onchange: update,
      });
      return { label, box };
    });
    const typed = () => Object.fromEntries(boxes.map(({ box }) => [box.name, box.value])) as TypedRegimen;
    return {
      elements: boxes.map(({ label, box }) => element('label', {}, label, box)),
      input: ({ optimum }) => ({ typed: typed(), optimum }),
    };
  },
  draw: (state) => [...drawForecast(state), ...drawFit(state)],
};
