import type { Stack } from '../../matrix/stack.js';
import { sizeOf } from '../../memory.js';
import type { Program, Step } from '../../program.js';
import type { SparseRoutine } from '../../sparse/routines.js';
import { choleskyTileKernel } from './factor.js';
import { positiveRootKernels } from './jacobi.js';
import { KernelBuilder, type Kernel } from './kernel.js';
import { lastGivenOthersKernel } from './last-given-others.js';
import { loopKernel } from './loop.js';
import { copyKernel, segmentSumKernel } from './move.js';
import { luPanelKernels, pivotedPanelKernels } from './pivoted.js';
import { productKernel } from './product.js';
import { substitutionKernel } from './substitution.js';

/** A sparse model never comes to this backend. */
type DenseStep = Exclude<Step, SparseRoutine>;

const KERNELS: { [S in DenseStep as S['kind']]: (step: S, builder: KernelBuilder) => Kernel | Kernel[] } = {
  loop: loopKernel,
  product: productKernel,
  copy: copyKernel,
  choleskyTile: choleskyTileKernel,
  substitution: substitutionKernel,
  luPanel: luPanelKernels,
  pivotedPanel: pivotedPanelKernels,
  positiveRoot: positiveRootKernels,
  segmentSum: segmentSumKernel,
  lastGivenOthers: lastGivenOthersKernel,
};

/** The larger is WebGPU's default limit. Where no array is longer than `SHORT`, most of so many would be idle. */
const THREADS = { few: 64, many: 256 };
const SHORT = 1024;

function longestArrayIn(step: Step): number {
  if (step.kind === 'loop') return sizeOf([...step.free, ...step.reduced]);
  const stacks = Object.values(step).filter(
    (value: unknown) => typeof value === 'object',
  ) as Partial<Stack>[];
  return Math.max(
    ...stacks.map(({ count = 0, parts = 0, rows = 0, columns = 0 }) => count * parts * rows * columns),
  );
}

/** The steps as kernels, with the size of workgroup and the number of groups, if enough to share out, that they are for. */
export function kernelsOf({ steps, groups = 1 }: Program): {
  kernels: Kernel[];
  threads: number;
  groups: number;
} {
  const threads = steps.some((step) => longestArrayIn(step) > SHORT) ? THREADS.many : THREADS.few;
  const sharedOut = groups >= threads ? groups : 1;
  const kernels = steps.flatMap((step) =>
    KERNELS[(step as DenseStep).kind](step as never, new KernelBuilder(threads, sharedOut)),
  );
  return { kernels, threads, groups: sharedOut };
}
