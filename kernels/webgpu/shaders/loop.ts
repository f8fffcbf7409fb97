/** Fused loops as WGSL: a thread per free index, or a workgroup where the reduction is long. */
import { sizeOf, type Shape } from '../../memory.js';
import type { Atom, Element, Index, Loop } from '../../program.js';
import { applyInWgsl, literalInWgsl } from './functions.js';
import { WORKGROUP_SIZE, type Shader, type ShaderBuilder } from './shader.js';

/** Lanes are combined eight at a time, which halves the barriers of a binary tree. */
const FAN_IN = 8;

const LOWEST_FLOAT = '-3.4028234e38f';

function unravel(position: string, extents: Shape, firstAxis: number): string {
  return extents
    .map((extent, i) => `let i${firstAxis + i} = ${position} / ${sizeOf(extents.slice(i + 1))} % ${extent};`)
    .join(' ');
}

export function loopShader(loop: Loop, shader: ShaderBuilder): Shader {
  function printAtom(atom: Atom): string {
    if (atom.kind === 'axis') return `i${atom.axis}`;
    if (atom.kind === 'lookup') return `i32(${at(atom.element)})`;
    return `((${printIndex(atom.of)}) ${atom.kind === 'quotient' ? '/' : '%'} ${atom.by})`;
  }
  function printIndex({ constant, terms }: Index): string {
    return [constant, ...terms.map(({ coefficient, atom }) => `${coefficient} * ${printAtom(atom)}`)].join(
      ' + ',
    );
  }
  function at({ address, index }: Element, writes = false): string {
    return shader.element(address, `${address.offset} + ${printIndex(index)}`, writes);
  }

  const iteration = [
    ...loop.instructions.map((instruction, i) => {
      if (instruction.kind === 'literal') return `let v${i} = ${literalInWgsl(instruction.value)};`;
      if (instruction.kind === 'load') return `let v${i} = ${at(instruction.element)};`;
      return `let v${i} = ${applyInWgsl(
        instruction.op,
        instruction.args.map((arg) => `v${arg}`),
      )};`;
    }),
    ...loop.stores.map(({ value, element }) => `${at(element, true)} = v${value};`),
  ].join('\n');

  const length = sizeOf(loop.reduced);
  const cooperative = length >= 2 * WORKGROUP_SIZE;
  const each = (line: (i: number) => string): string => loop.reductions.map((_, i) => line(i)).join('\n');
  const combine = (i: number, value: string): string =>
    `r${i} = ${applyInWgsl(loop.reductions[i].op, [`r${i}`, value])};`;
  const combineLanes = (stride: number): string => `
    ${each((i) => `partial[${i * WORKGROUP_SIZE} + lane] = r${i};`)}
    sync();
    if (lane % ${stride * FAN_IN} == 0) {
      for (var j = ${stride}; j < ${stride * FAN_IN}; j += ${stride}) {
        ${each((i) => combine(i, `partial[${i * WORKGROUP_SIZE} + lane + j]`))}
      }
    }`;

  const reduction = (): string => `
    ${each((i) => `var r${i} = ${loop.reductions[i].op === 'add' ? '0f' : LOWEST_FLOAT};`)}
    for (var position = lane; position < ${length}; position += LANES) {
      ${unravel('position', loop.reduced, loop.free.length)}
      ${iteration}
      ${each((i) => combine(i, `v${loop.reductions[i].value}`))}
    }
    ${cooperative ? `${combineLanes(1)} sync(); ${combineLanes(FAN_IN)}` : ''}
    if (lane == 0) { ${each((i) => `${at(loop.reductions[i].element, true)} = r${i};`)} }`;

  return shader.build({
    tasks: sizeOf(loop.free),
    cooperative,
    shared: cooperative ? { partial: `array<f32, ${loop.reductions.length * WORKGROUP_SIZE}>` } : {},
    body: `${unravel('task', loop.free, 0)}\n${loop.reductions.length > 0 ? reduction() : iteration}`,
  });
}
