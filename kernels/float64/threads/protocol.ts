/** What the calling thread and a worker say to each other. No code of the user's crosses: only WebAssembly and numbers. */
import type { Attached, Transfer } from '../../device.js';
import type { Paths } from '../blas/library.js';
import type { Layout } from '../runner.js';
import type { StopLock } from './stop-lock.js';

export interface Installation {
  readonly layout: Layout;
  /** The arena that holds the constants, and their values. */
  readonly constants: { readonly arena: number; readonly values: Float64Array };
  readonly blas?: Paths;
}

/** Some proposals, whose inputs lie end to end. */
export interface Work extends Transfer {
  readonly inputs: Float64Array;
  readonly attached?: Attached;
}

export type Order =
  | { readonly kind: 'start'; readonly routines: WebAssembly.Module; readonly stopLock?: StopLock }
  | ({ readonly kind: 'install'; readonly machine: number } & Installation)
  | {
      readonly kind: 'add';
      readonly machine: number;
      readonly phase: number;
      readonly module: WebAssembly.Module;
    }
  | ({ readonly kind: 'run'; readonly machine: number } & Work)
  | { readonly kind: 'free'; readonly machine: number };

/** The answer to a `run`. It holds fewer outputs than there were inputs if the next proposal needs the phase that is `lacking`. */
export interface Outputs {
  readonly kind: 'outputs';
  readonly values: Float64Array;
  readonly lacking?: number;
}

export type Report = Outputs | { readonly kind: 'ready' | 'idle' | 'failed' };

/** One end of a channel. */
export interface Port<Sent, Received> {
  send(message: Sent, transfer?: ArrayBuffer[]): void;
  /** On Node, the next message if one has come, without a turn of the event loop. */
  readonly poll?: () => Received | undefined;
}

/** Waking a thread takes as long as a small solve, so one that expects a message polls for this long before it sleeps. */
export const POLLING_MS = 0.5;
