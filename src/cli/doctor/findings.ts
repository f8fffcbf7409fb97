/** What the doctor learns, and how the process that examines a backend tells it. */
import type { Run } from '../../doctor/gpu-against-cpu.js';

export const SUBJECTS = {
  float64: ['float64', 'threads', 'BLAS'],
  webgpu: ['WebGPU adapter', 'WebGPU self-test'],
  tensorflow: ['tfjs-node'],
} as const;

type Subject = (typeof SUBJECTS)[keyof typeof SUBJECTS][number];

export interface Finding {
  readonly subject: Subject;
  /** What is `'absent'` is optional. What has `'failed'` is there and wrong. */
  readonly status: 'ok' | 'absent' | 'failed' | 'unknown';
  readonly text: string;
  /** The commands that install what is absent. */
  readonly install?: readonly string[];
  readonly details?: object;
}

export interface TimedCell {
  readonly n: number;
  readonly batch: number;
  readonly run: Run;
}

export type Message = Finding | TimedCell;
