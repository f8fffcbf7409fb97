import * as tf from '@tensorflow/tfjs';
import pk from '../../reference/pk.json' with { type: 'json' };
import theoph from '../../reference/theoph.json' with { type: 'json' };
import { integrate, type Fit, type Summary } from '../../src/index.js';
import type { Note } from '../../src/support/notes/note.js';
import type { Sampled } from '../shell/results.js';
import { sampleLive } from '../shell/sampling.js';
import type { Task } from '../shell/task.js';
import { paperDesign, theophylline } from './model.js';

const STUDIES = { paper: { ...paperDesign, ...pk }, theophylline: { ...theophylline, ...theoph } };

export type Study = keyof typeof STUDIES;

export interface KineticsInput {
  readonly study: Study;
  /** Whether NUTS, too, integrates the patients' effects out. */
  readonly marginalize: boolean;
}

interface Level {
  readonly patient: number;
  readonly time: number;
  readonly level: number;
}

export interface KineticsState {
  readonly study: Study;
  readonly observed: Level[];
  readonly curves: Level[];
  readonly traces: Sampled['draws'];
  readonly runs: {
    draws: Record<string, number[][]>;
    summary: Record<string, Summary>;
    seconds: number;
    notes: Note[];
  }[];
}

const POINTS = 60;

function curvesAt(study: Study, theta: number[], h: Record<string, number>): Level[] {
  const { data, curve } = STUDIES[study];
  const patient = Array.from({ length: (theta.length / 2) * POINTS }, (_, i) => Math.floor(i / POINTS));
  const time = patient.map((_, i) => Math.max(...data.time) * ((i % POINTS) / (POINTS - 1)) ** 2);
  const dose = patient.map((who) => data.dose[data.patient.indexOf(who)]);
  const levels = tf.tidy(() => {
    const hyper = Object.fromEntries(Object.entries(h).map(([name, value]) => [name, tf.scalar(value)]));
    return curve(tf.tensor(theta), hyper, {
      patient: tf.tensor1d(patient, 'int32'),
      time: tf.tensor(time),
      dose: tf.tensor(dose),
    }).dataSync();
  });
  return patient.map((who, i) => ({ patient: who, time: time[i], level: levels[i] }));
}

export const kinetics: Task<KineticsInput, KineticsState> = async (
  { study, marginalize },
  { open, show, stage, announce },
) => {
  const { spec, data, points } = STUDIES[study];
  const start: Record<string, number> = points[0].hyper;
  const model = await open({ ...spec, data: { ...data, patient: Int32Array.from(data.patient) } });
  announce((await model.marginal(start)).logMarginal);
  const observed = data.y.map((level, i) => ({ patient: data.patient[i], time: data.time[i], level }));
  show({ study, observed, curves: curvesAt(study, (await model.latent(start)).mean, start) });

  const runs: KineticsState['runs'] = [];
  async function timed(method: () => Promise<Fit>): Promise<Fit> {
    const started = performance.now();
    const fit = await method();
    const seconds = (performance.now() - started) / 1000;
    if (fit.status !== 'aborted')
      runs.push({ draws: fit.draws, summary: fit.summary(), seconds, notes: fit.notes });
    return fit;
  }
  const integrating = stage('Integrating');
  const fit = await timed(() => integrate(model, { seed: 1, ...integrating }));
  integrating.signal.throwIfAborted();
  const means = Object.fromEntries(Object.entries(fit.summary()).map(([name, { mean }]) => [name, mean]));
  show({ runs, curves: curvesAt(study, (await model.latent(means)).mean, means) });

  const lengths = marginalize ? { warmup: 250, draws: 700 } : { warmup: 400, draws: 1200 };
  const tracing = { stage, show: ({ draws }: Partial<Sampled>) => show({ traces: draws }) };
  await timed(() => sampleLive(model, tracing, { ...lengths, init: means, marginalize }));
  show({ runs });
};
