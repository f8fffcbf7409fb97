import type { Program, Step } from '../../program.js';
import { choleskyTileShader, luPanelShader, pivotedPanelShader, positiveRootShader } from './factor.js';
import { loopShader } from './loop.js';
import { copyShader, segmentSumShader } from './move.js';
import { productShader } from './product.js';
import { ShaderBuilder, type Shader } from './shader.js';
import { substitutionShader } from './substitution.js';

function shaderOf(step: Step, builder: ShaderBuilder): Shader {
  switch (step.kind) {
    case 'loop':
      return loopShader(step, builder);
    case 'product':
      return productShader(step, builder);
    case 'copy':
      return copyShader(step, builder);
    case 'choleskyTile':
      return choleskyTileShader(step, builder);
    case 'substitution':
      return substitutionShader(step, builder);
    case 'luPanel':
      return luPanelShader(step, builder);
    case 'pivotedPanel':
      return pivotedPanelShader(step, builder);
    case 'positiveRoot':
      return positiveRootShader(step, builder);
    case 'segmentSum':
      return segmentSumShader(step, builder);
  }
}

/** One shader, and so one dispatch, per step. */
export function shadersOf({ steps, guard }: Program): Shader[] {
  return steps.map((step) => shaderOf(step, new ShaderBuilder(guard)));
}
