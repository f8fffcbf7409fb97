/** What passes between a page and its worker. */
import type { BackendName, FieldModelSpec, Model, ModelOptions, ModelSpec } from '../../src/index.js';
import type { Progress } from '../../src/support/progress.js';

export type BackendChoice = 'auto' | Exclude<BackendName, 'tensorflow'>;

export interface Context<State> {
  /** On the chosen backend. It is disposed of when the task ends. */
  readonly open: (spec: ModelSpec | FieldModelSpec, options?: Pick<ModelOptions, 'solver'>) => Promise<Model>;
  /** Merges into the state that the page draws. */
  readonly show: (change: Partial<State>) => void;
  /** Names a stage of the work, and gives the options that report on it and stop it. */
  readonly stage: (name: string) => { signal: AbortSignal; onProgress: (progress: Progress) => void };
  /** Shows the log marginal at a point, which every demo starts with. */
  readonly announce: (logMarginal: number) => void;
  readonly hasWebGpu: boolean;
}

export type Task<Input, State> = (input: Input, context: Context<State>) => Promise<void>;

export interface Job {
  readonly demo: string;
  readonly input: unknown;
  readonly backend: BackendChoice;
}

export type Request = Job | 'stop';

export type Update =
  | { readonly change: object }
  | { readonly stage: string; readonly share?: number }
  | { readonly backend: string }
  | { readonly logMarginal: number }
  | { readonly ending: 'done' | 'stopped' | 'failed'; readonly message?: string };
