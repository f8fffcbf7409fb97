/** Copies and sums of rows: a thread per element of the result. */
import { COPY_MODES, type Copy, type SegmentSum } from '../../matrix/routines.js';
import type { Stack } from '../../matrix/stack.js';
import type { Shader, ShaderBuilder } from './shader.js';

function onePerElement(shader: ShaderBuilder, { count, rows, columns }: Stack, body: string): Shader {
  shader.declare({ columns, tasksPerMatrix: rows * columns });
  return shader.build({
    tasks: count * rows * columns,
    cooperative: false,
    body: `let i = piece / p.columns; let j = piece % p.columns; ${body}`,
  });
}

export function copyShader(routine: Copy, shader: ShaderBuilder): Shader {
  const from = shader.matrix('source', routine.from, 'read');
  const to = shader.matrix('result', routine.to, 'write');
  const shiftBits = new Int32Array(Float32Array.of(routine.shift).buffer)[0];
  shader.declare({ mode: COPY_MODES.indexOf(routine.mode), shiftBits });
  const modeIs = (mode: Copy['mode']): string => `p.mode == ${COPY_MODES.indexOf(mode)}`;
  return onePerElement(
    shader,
    routine.to,
    `if (${modeIs('mirror')}) {
      if (j > i) { ${to('i', 'j')} = ${from('j', 'i')}; }
      return;
    }
    let kept = ${modeIs('all')} || (${modeIs('lower')} && j <= i);
    ${to('i', 'j')} = select(0.0, ${from('i', 'j')}, kept) + select(0.0, bitcast<f32>(p.shiftBits), i == j);`,
  );
}

export function segmentSumShader(routine: SegmentSum, shader: ShaderBuilder): Shader {
  const from = shader.matrix('source', routine.from, 'read');
  const to = shader.matrix('result', routine.to, 'write');
  const starts = shader.matrix('starts', { ...routine.starts, step: 0 }, 'read');
  const members = shader.matrix('members', { ...routine.members, step: 0 }, 'read');
  return onePerElement(
    shader,
    routine.to,
    `var sum = 0.0;
    for (var position = i32(${starts('0', 'i')}); position < i32(${starts('0', 'i + 1')}); position++) {
      sum += ${from(`i32(${members('0', 'position')})`, 'j')};
    }
    ${to('i', 'j')} = sum;`,
  );
}
