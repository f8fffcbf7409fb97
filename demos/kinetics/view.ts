import * as Plot from '@observablehq/plot';
import { densityPlot } from '../../src/report/plots.js';
import { element, figure, menu, pageWidth, table } from '../shell/elements.js';
import type { Demo } from '../shell/page.js';
import { drawSampled, paragraphsOf } from '../shell/results.js';
import source from './model.ts?text';
import type { KineticsInput, KineticsState, Study } from './task.js';

const METHODS = ['integrate', 'NUTS'];

const SYMBOLS: Record<string, string> = {
  k1: 'the typical rate of absorption, per hour',
  k2: 'the typical rate of elimination, per hour',
  logKa: 'the log of the typical rate of absorption, per hour',
  logKe: 'the log of the typical rate of elimination, per hour',
  logV: 'the log of the volume that the dose spreads through, in litres per kg',
  tau1: "the sd of the patients' effects on absorption",
  tau2: "the sd of the patients' effects on elimination",
  sigma: 'the sd of the error in one measurement',
};

function patientsPlot({ study, observed = [], curves = [] }: Partial<KineticsState>): Plot.PlotOptions {
  const patients = [...new Set(observed.map(({ patient }) => patient))];
  const columns = pageWidth() < 600 ? 2 : study === 'paper' ? 5 : 4;
  const facets = {
    fx: ({ patient }: { patient: number }) => patient % columns,
    fy: ({ patient }: { patient: number }) => Math.floor(patient / columns),
  };
  const position = { x: 'time', y: 'level', ...facets };
  return {
    height: 60 + 130 * Math.ceil(patients.length / columns),
    marginBottom: 42,
    marginTop: 28,
    fx: { axis: null },
    fy: { axis: null },
    x: { label: 'time since the dose (h)', ticks: 4 },
    y: {
      label: study === 'paper' ? 'amount in the central compartment' : 'concentration (mg/L)',
      grid: true,
      ticks: 4,
    },
    marks: [
      Plot.line(curves, { ...position, stroke: '#2b5d9b' }),
      Plot.dot(observed, { ...position, r: 2.2, fill: 'currentColor' }),
      Plot.text(
        patients.map((patient) => ({ patient })),
        { ...facets, frameAnchor: 'top-right', text: patients.map((i) => `patient ${i + 1}`) },
      ),
    ],
  };
}

function comparison(runs: KineticsState['runs']): HTMLElement[] {
  const names = Object.keys(runs[0].draws);
  const cells = (name: string): string[] =>
    runs.flatMap(({ summary: { [name]: row }, seconds }) => [
      `${row.mean.toFixed(3)} ± ${row.sd.toFixed(3)}`,
      (row.essBulk / seconds).toFixed(0),
    ]);
  const densities = names.map((name) => densityPlot(name, ...runs.map(({ draws }) => draws[name].flat())));
  return [
    element(
      'ul',
      {},
      ...names.map((name) => element('li', {}, element('strong', {}, name), ` is ${SYMBOLS[name]}.`)),
    ),
    figure('Posteriors: importance sampling in solid blue, and NUTS in dashed red', densities, 'half'),
    table([
      ['', ...runs.flatMap((_, i) => [`${METHODS[i]} mean ± sd`, 'ESS per second'])],
      ...names.map((name) => [name, ...cells(name)]),
    ]),
  ];
}

export const kinetics: Demo<KineticsInput, KineticsState> = {
  title: 'Pharmacokinetics',
  introduction:
    "A drug is absorbed from the gut and cleared from the blood, at rates that differ between patients. The patients' effects are integrated out in 2 × 2 blocks. Importance sampling finds the posterior, and then NUTS samples it, to compare. NUTS can sample the effects too, which is slower but makes no approximation.",
  credit:
    "Data: simulated in the design of Margossian's paper; and theophylline (Boeckmann, Sheiner and Beal 1994), from R's datasets.",
  source,
  controls(restart) {
    const [studyMenu, study] = menu('Study', { paper: "the paper's design", theophylline: 'theophylline' });
    const [effectsMenu, effects] = menu('In NUTS', {
      out: 'integrate the effects out',
      sampled: 'sample the effects too',
    });
    study.onchange = effects.onchange = restart;
    return {
      elements: [studyMenu, effectsMenu],
      input: () => ({ study: study.value as Study, marginalize: effects.value === 'out' }),
    };
  },
  draw: ({ runs, traces, ...state }) => [
    state.curves && figure("Each patient's observations and fitted curve", [patientsPlot(state)]),
    ...(runs ? comparison(runs) : []),
    ...drawSampled({ draws: traces }),
    ...paragraphsOf(
      runs?.flatMap(({ notes }, i) =>
        notes.map((note) => ({ ...note, text: `${METHODS[i]}: ${note.text}` })),
      ),
    ),
  ],
};
