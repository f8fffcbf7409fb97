import type { Program, Step } from '../../program.js';
import { choleskyTileShader, luPanelShader, pivotedPanelShader, positiveRootShader } from './factor.js';
import { loopShader } from './loop.js';
import { copyShader, segmentSumShader } from './move.js';
import { productShader } from './product.js';
import { ShaderBuilder, type Shader } from './shader.js';
import { substitutionShader } from './substitution.js';

const SHADERS: { [S in Step as S['kind']]: (step: S, builder: ShaderBuilder) => Shader } = {
  loop: loopShader,
  product: productShader,
  copy: copyShader,
  choleskyTile: choleskyTileShader,
  substitution: substitutionShader,
  luPanel: luPanelShader,
  pivotedPanel: pivotedPanelShader,
  positiveRoot: positiveRootShader,
  segmentSum: segmentSumShader,
};

/** One shader, and so one dispatch, per step. */
export const shadersOf = ({ steps, guard }: Program): Shader[] =>
  steps.map((step) => SHADERS[step.kind](step as never, new ShaderBuilder(guard)));
