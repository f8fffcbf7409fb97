/**
 * Packs a program's kernels into few dispatches. A dispatch is some chains of kernels, which are independent of one
 * another. A workgroup takes a few of a chain's items through all its kernels, with barriers in between. Small work
 * is one item, so that one workgroup does a proposal's consecutive steps; independent groups are an item each.
 */
import type { Program } from '../program.js';
import { rejection } from './errors.js';
import { separation, type Footprint } from './footprint.js';
import { kernelsOf } from './shaders/index.js';
import type { Kernel } from './shaders/kernel.js';

export interface Chain {
  readonly kernels: readonly Kernel[];
  readonly items: number;
  readonly itemsPerWorkgroup: number;
}

export interface Dispatch {
  readonly chains: readonly Chain[];
  readonly threads: number;
  readonly guard: Program['guard'];
  /** The arena at each storage binding, and those that are written. */
  readonly arenas: readonly number[];
  readonly written: ReadonlySet<number>;
  /** For each proposal. */
  readonly workgroups: number;
  /** The most reads from buffers by any one thread. */
  readonly criticalPath: number;
  /** For each proposal, in operations. */
  readonly work: number;
}

export const MOST = {
  /** WebGPU's default limit on storage buffers. */
  arenas: 8,
  /** The room in a shader's table. */
  chains: 8,
  kernels: 100,
  /** What a driver compiles in good time. */
  code: 120_000,
  /** About 100 ms, if a thread waits 0.1 µs for each read. No submit can cut a critical path short. */
  criticalPath: 1e6,
};

/**
 * In reads by each thread. One workgroup does a kernel that costs no more than a dispatch would. It does the whole of
 * a small program, as the workgroups of a batch then fill the device better than those of a kernel would.
 */
const MOST_FOR_ONE_WORKGROUP = { kernel: 48, program: 3000 };

/** A read from a buffer takes about as long as this many operations. */
const OPERATIONS_PER_READ = 8;

/** The most turns that a workgroup takes over its items of one kernel. */
const MOST_TURNS = 16;

type Placed = Footprint & { readonly kernel: Kernel };

const total = (values: readonly number[]): number => values.reduce((sum, value) => sum + value, 0);
const costOf = ({ reads, operations }: Kernel): number =>
  Math.max(1, reads, operations / OPERATIONS_PER_READ);
const turnsOf = ({ lanes }: Kernel, tasks: number, threads: number): number =>
  Math.ceil((tasks * lanes) / threads);
const mostTurnsOf = ({ reads }: Kernel): number => Math.min(MOST_TURNS, MOST.criticalPath / reads);

/** Into how many items each kernel's tasks are cut. */
function itemsOf(kernels: readonly Kernel[], threads: number, groups: number): number[] {
  const alone = (kernel: Kernel): number => turnsOf(kernel, kernel.tasks, threads) * costOf(kernel);
  const suits = (items: number, kernel: Kernel): boolean =>
    items > 1 &&
    kernel.outer % items === 0 &&
    turnsOf(kernel, kernel.tasks / items, threads) <= mostTurnsOf(kernel);
  if (total(kernels.map(alone)) <= MOST_FOR_ONE_WORKGROUP.program) return kernels.map(() => 1);
  return kernels.map((kernel) => {
    if (suits(groups, kernel)) return groups;
    if (alone(kernel) <= MOST_FOR_ONE_WORKGROUP.kernel || turnsOf(kernel, kernel.tasks, threads) === 1)
      return 1;
    return kernel.outer >= threads && kernel.tasks <= kernel.outer * mostTurnsOf(kernel)
      ? kernel.outer
      : kernel.tasks;
  });
}

/** The first dispatch that a kernel can join, as the last of its chain. */
function earliestFor(next: Placed, dispatches: readonly Placed[][]): number {
  for (let i = dispatches.length - 1; i >= 0; i--) {
    const needs = dispatches[i].map((earlier) => separation(earlier, next));
    if (needs.includes('dispatch')) return i + 1;
    if (needs.includes('barrier')) return i;
  }
  return 0;
}

function chainOf(kernels: readonly Kernel[], items: number, threads: number): Chain {
  const busy = kernels.map(({ tasks, lanes }) => (tasks * lanes) / items);
  const enough = Math.min(threads / Math.min(...busy), (MOST_TURNS * threads) / Math.max(...busy));
  return { kernels, items, itemsPerWorkgroup: Math.min(items, Math.max(1, Math.floor(enough))) };
}

export const workgroupsOf = ({ items, itemsPerWorkgroup }: Chain): number =>
  Math.ceil(items / itemsPerWorkgroup);

function chainsOf(placed: readonly Placed[], threads: number): Chain[] {
  return [...new Set(placed.map(({ items }) => items))].map((items) => {
    const kernels = placed.flatMap((each) => (each.items === items ? [each.kernel] : []));
    return chainOf(kernels, items, threads);
  });
}

/** The sum of a cost over the tasks that one thread takes through a chain. */
function perThread(chain: Chain, threads: number, cost: (kernel: Kernel) => number): number {
  const { kernels, items, itemsPerWorkgroup } = chain;
  return total(kernels.map((k) => turnsOf(k, (k.tasks / items) * itemsPerWorkgroup, threads) * cost(k)));
}

const criticalPathOf = (chains: readonly Chain[], threads: number): number =>
  Math.max(...chains.map((chain) => perThread(chain, threads, ({ reads }) => reads)));

function hasRoom(placed: readonly Placed[], threads: number, mostChains: number): boolean {
  const arenas = new Set(placed.flatMap(({ accesses }) => accesses.map(({ arena }) => arena)));
  const functions = new Set(placed.map(({ kernel }) => kernel.code));
  const chains = chainsOf(placed, threads);
  return (
    placed.length <= MOST.kernels &&
    arenas.size <= MOST.arenas &&
    chains.length <= mostChains &&
    total([...functions].map(({ length }) => length)) <= MOST.code &&
    criticalPathOf(chains, threads) <= MOST.criticalPath
  );
}

function dispatchOf(placed: readonly Placed[], threads: number, guard: Program['guard']): Dispatch {
  const chains = chainsOf(placed, threads);
  const accesses = placed.flatMap((each) => each.accesses);
  const arenas = [...new Set(accesses.map(({ arena }) => arena))];
  if (arenas.length > MOST.arenas) throw rejection(`A shader needs ${arenas.length} buffers.`);
  return {
    chains,
    threads,
    guard,
    arenas,
    written: new Set(accesses.flatMap(({ arena, writes }) => (writes ? [arena] : []))),
    workgroups: total(chains.map(workgroupsOf)),
    criticalPath: criticalPathOf(chains, threads),
    work:
      OPERATIONS_PER_READ *
      threads *
      total(chains.map((chain) => workgroupsOf(chain) * perThread(chain, threads, costOf))),
  };
}

const known = new WeakMap<Program, Dispatch[]>();

export function dispatchesOf(program: Program): Dispatch[] {
  const cached = known.get(program);
  if (cached) return cached;
  const { guard } = program;
  const { kernels, threads, groups } = kernelsOf(program);
  // Every workgroup reads the guard, so the kernel that changes it comes after all the others.
  const guardRead = [guard?.address ?? []]
    .flat()
    .map(({ arena, offset }) => ({ arena, low: offset, high: offset, stride: 0, writes: false }));
  // Dense work is mostly one long sequence, which gains little from chains side by side.
  const mostChains = groups > 1 ? MOST.chains : 1;
  const packed: Placed[][] = [];
  itemsOf(kernels, threads, groups).forEach((items, i) => {
    const next = { kernel: kernels[i], items, accesses: [...guardRead, ...kernels[i].accesses(items)] };
    let position = earliestFor(next, packed);
    while (position < packed.length && !hasRoom([...packed[position], next], threads, mostChains)) position++;
    (packed[position] ??= []).push(next);
  });
  const dispatches = packed.map((placed) => dispatchOf(placed, threads, guard));
  known.set(program, dispatches);
  return dispatches;
}
