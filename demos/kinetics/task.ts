import * as tf from '@tensorflow/tfjs';
import pk from '../../reference/pk.json' with { type: 'json' };
import theoph from '../../reference/theoph.json' with { type: 'json' };
import { sample, type Summary } from '../../src/index.js';
import type { Task } from '../shell/task.js';
import { paperDesign, theophylline } from './model.js';

const STUDIES = { paper: { ...paperDesign, ...pk }, theophylline: { ...theophylline, ...theoph } };

export type Study = keyof typeof STUDIES;

interface Level {
  readonly patient: number;
  readonly time: number;
  readonly level: number;
}

export interface KineticsState {
  readonly study: Study;
  readonly observed: Level[];
  readonly curves: Level[];
  readonly runs: {
    draws: Record<string, number[][]>;
    summary: Record<string, Summary>;
    seconds: number;
    warnings: string[];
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

export const kinetics: Task<Study, KineticsState> = async (study, { open, show, stage, announce }) => {
  const { spec, data, points } = STUDIES[study];
  const start: Record<string, number> = points[0].hyper;
  const model = await open({ ...spec, data: { ...data, patient: Int32Array.from(data.patient) } });
  announce((await model.marginal(start)).logMarginal);
  const observed = data.y.map((level, i) => ({ patient: data.patient[i], time: data.time[i], level }));
  show({ study, observed, curves: curvesAt(study, (await model.latent(start)).mean, start) });

  const runs: KineticsState['runs'] = [];
  for (const marginalize of [true, false]) {
    const watching = stage(marginalize ? 'Sampling the Laplace marginal' : 'Sampling the patients too');
    const started = performance.now();
    const fit = await sample(model, {
      warmup: 300,
      draws: 800,
      seed: 1,
      init: start,
      marginalize,
      ...watching,
    });
    watching.signal.throwIfAborted();
    const summary = fit.summary();
    runs.push({
      draws: fit.draws,
      summary,
      seconds: (performance.now() - started) / 1000,
      warnings: fit.warnings,
    });
    const means = Object.fromEntries(Object.entries(summary).map(([name, { mean }]) => [name, mean]));
    show({ runs, ...(marginalize && { curves: curvesAt(study, (await model.latent(means)).mean, means) }) });
  }
};
