/** A machine's stages as fused programs, over the registers' arenas, then one of constants, then one of scratch space. */
import type { FusingDevice } from '../../kernels/device.js';
import type { Address } from '../../kernels/memory.js';
import type { Program } from '../../kernels/program.js';
import { valuesOf } from '../graph/evaluate.js';
import { Table } from '../graph/node.js';
import type { MachineGraph } from './executor.js';
import { plan, type Memory } from './plan.js';

export interface Programs {
  /** By phase. */
  readonly programs: readonly Program[];
  /** Of the registers' arenas, one of which may have taken the scratch space in. */
  readonly widths: readonly number[];
  /** Where each constant lies in its arena. */
  readonly constants: ReadonlyMap<Float64Array, number>;
  readonly constantsSize: number;
  readonly scratchSize: number;
}

export function programsOf(
  { registers, phase, widths, stages, dead, groups, roomy }: MachineGraph,
  device: FusingDevice,
): Programs {
  const constants = new Table<Float64Array, number>();
  let constantsSize = 0;
  let scratchSize = 0;
  function addressOfConstant(values: Float64Array): Address {
    if (!constants.has(values)) {
      constants.set(values, constantsSize);
      constantsSize += values.length;
    }
    return { arena: widths.length, offset: constants.at(values) };
  }
  const addresses = new Map(registers.map(({ node, address }) => [node, address]));
  const memory: Memory = {
    scratch:
      roomy === undefined ? { arena: widths.length + 1, offset: 0 } : { arena: roomy, offset: widths[roomy] },
    addressOf: (node) => addresses.get(node) ?? addressOfConstant(valuesOf(node)),
  };
  const programs = stages.map((assignments, value) => {
    const planned = plan(assignments, { guard: phase.node, dead: dead[value], groups }, memory, device);
    scratchSize = Math.max(scratchSize, planned.scratchSize);
    return { steps: planned.steps, groups, guard: { address: phase.address, value } };
  });
  const common = { programs, constants, constantsSize };
  return roomy === undefined
    ? { ...common, widths, scratchSize }
    : { ...common, widths: widths.with(roomy, widths[roomy] + scratchSize), scratchSize: 0 };
}
