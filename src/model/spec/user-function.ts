/** Traces a function that the user wrote, and catches the mistakes that would otherwise give a wrong number. */
import * as tf from '@tensorflow/tfjs';
import type { Shape } from '../../../kernels/memory.js';
import { showShape, type Node } from '../../graph/node.js';
import { describe } from '../../support/checks.js';
import { DataError } from '../../support/lazy.js';
import { GraphFunction } from '../../trace/function.js';
import { observingKernels, type KernelObserver } from '../../trace/session.js';
import { BRANCH_ADVICE, nodeOf } from '../../trace/traced.js';
import { MOST_OPS, withCommas } from './limits.js';

const BROADCASTING = new Set([
  'Add',
  'Sub',
  'Multiply',
  'RealDiv',
  'Pow',
  'SquaredDifference',
  'Maximum',
  'Minimum',
]);

/** A column against a vector of its length makes a square, which in a likelihood is nearly always a slip. */
function refuseAccidentalSquare(inputs: readonly tf.Tensor[]): void {
  const [vector, column] = inputs.map(({ shape }) => shape).sort((a, b) => a.length - b.length);
  const [n] = vector;
  if (vector.length !== 1 || n === 1 || column.length !== 2 || column[0] !== n || column[1] !== 1) return;
  throw new Error(
    `shapes ${showShape(column)} and ${showShape(vector)} would broadcast to [${n}, ${n}]. Reshape the first to ` +
      `[${n}], or the second to [1, ${n}] if a square is what you want.`,
  );
}

/** These are meant to make squares. */
const DESCRIBES_PRIOR = ['covariance', 'latent'];

const INDEX_ADVICE =
  '. A plain array in `data` holds reals. Give indices as Int32Array.from(group), or write d.group.toInt().';

export function traceUserFunction(
  name: string,
  shapes: readonly Shape[],
  define: (...inputs: tf.Tensor[]) => unknown,
  outputsOf = (result: unknown): unknown[] => [result],
): GraphFunction {
  let ops = 0;
  const unusedConditions = new Set<Node>();
  const observe: KernelObserver = (kernel, inputs, result) => {
    if (++ops > MOST_OPS) {
      throw new RangeError(
        `more than ${withCommas(MOST_OPS)} ops were run, which is the limit. Work on whole tensors in place of a ` +
          'loop over observations, or take fewer ODE steps.',
      );
    }
    if (!DESCRIBES_PRIOR.includes(name) && BROADCASTING.has(kernel)) refuseAccidentalSquare(inputs);
    for (const input of inputs) if (input.dtype === 'bool') unusedConditions.delete(nodeOf(input));
    if (!Array.isArray(result) && result.dtype === 'bool') unusedConditions.add(nodeOf(result));
  };

  try {
    return new GraphFunction(shapes, (...inputs) => {
      const outputs = outputsOf(observingKernels(observe, () => define(...inputs))).map((output) => {
        if (!(output instanceof tf.Tensor))
          throw new TypeError(`it must return a tensor, but returned ${describe(output)}.`);
        unusedConditions.delete(nodeOf(output as tf.Tensor));
        return output as tf.Tensor;
      });
      // `if (x.greater(0))` cannot be intercepted, and is always true. It leaves a comparison that no op reads.
      if ([...unusedConditions].some(({ isConstant }) => !isConstant)) {
        throw new Error(
          `a comparison was made that no tfjs op uses, as happens in an \`if\`. ${BRANCH_ADVICE}`,
        );
      }
      return outputs;
    });
  } catch (cause) {
    if (cause instanceof DataError) throw cause;
    const message = cause instanceof Error ? cause.message : String(cause);
    throw new Error(`In ${name}: ${message}${/must be int32/.test(message) ? INDEX_ADVICE : ''}`, { cause });
  }
}
