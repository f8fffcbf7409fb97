/** Saves a fit, and opens it again with no refitting. */
import { Fit } from '../fit/fit.js';
import type { Optimum } from '../fit/optimum.js';
import { contentsFor, solveOptimum } from '../fit/subject.js';
import type { ModelParts } from '../model/compiled/parts.js';
import { createModel } from '../model/create.js';
import { CompiledModel } from '../model/model.js';
import { isGaussNewton } from '../model/spec/problem.js';
import type { FieldModelSpec, HyperSpec, Model, ModelOptions, ModelSpec } from '../model/spec/types.js';
import { withPrintout } from '../regression/explain.js';
import { listOf } from '../support/words.js';
import { fitFrom, savedDraws } from './draws.js';
import { contentsOf, textOf, type Contents } from './file.js';
import { fromJson, toJson } from './json.js';
import { columnNamesIn, recipeOf, specFrom, type Recipe } from './recipe.js';
import { differenceFrom, signatureOf, type Signature } from './signature.js';

export interface LoadedFit {
  /** Dispose of it when you have done with it. */
  readonly model: Model;
  /** The optimum or the fit that was saved. */
  readonly subject: Optimum | Fit;
}

/** Checks that the subject belongs to the model. */
async function signed(parts: ModelParts, subject: Optimum | Fit): Promise<Signature> {
  if (!Fit.contentsOf(subject))
    return signatureOf(parts, (await solveOptimum(parts, subject as Optimum, undefined, 'value')).hyper);
  const contents = contentsFor(parts, subject as Fit);
  const signature = await signatureOf(parts, contents.chains.flat()[0].hyper);
  const difference = contents.parts === parts ? undefined : await differenceFrom(signature, contents.parts);
  if (difference) throw new TypeError(`The fit is of another model: ${difference}.`);
  return signature;
}

/** A spec may have been changed since it was made, or have a prior that is a function of the user's. */
async function makesSameModel(recipe: Recipe, { solving, signature }: Contents): Promise<boolean> {
  let model: Model | undefined;
  try {
    const spec = specFrom(fromJson(toJson(recipe)) as Recipe);
    model = await createModel(spec as ModelSpec, { ...solving, backend: 'float64', threads: 1 });
    return (await differenceFrom(signature, CompiledModel.partsOf(model))) === undefined;
  } catch {
    return false;
  } finally {
    model?.dispose();
  }
}

const NEEDS_SPEC =
  'It opens only with the spec of its model, as that was written or changed by hand, or has a likelihood or a prior that is not one of the library’s.';

/** JSON text. For a formula or a Gaussian process it holds the data that the model reads, and says so. */
export async function saveFit<H extends HyperSpec>(
  model: Model<H>,
  subject: Optimum<H> | Fit,
): Promise<string> {
  const parts = CompiledModel.partsOf(model);
  const { seed, tolerance, maxIterations } = parts.options;
  const solver = parts.problem.route === 'iterative' ? 'iterative' : parts.options.solver;
  const curvature = isGaussNewton(parts.problem) ? 'gauss-newton' : undefined;
  const contents: Contents = {
    solving: { solver, curvature, seed, tolerance, maxIterations },
    signature: await signed(parts, subject),
    ...(Fit.contentsOf(subject) ? { draws: savedDraws(subject as Fit) } : { optimum: subject as Optimum }),
  };
  const recipe = recipeOf(parts);
  if (!recipe || !(await makesSameModel(recipe, contents)))
    return textOf(`This file holds a fit, without its data. ${NEEDS_SPEC}`, contents);
  const columns = listOf(columnNamesIn(recipe), Infinity);
  const notice = `This file holds a fit and its data: every row of ${columns}. Share it only as you would share those.`;
  return textOf(notice, { recipe, ...contents });
}

/** A fit of a spec that was written by hand, or has a likelihood of one's own, needs that spec. One that makes another model is refused. */
export async function loadFit(
  text: string,
  spec?: ModelSpec | FieldModelSpec,
  options: ModelOptions = {},
): Promise<LoadedFit> {
  const { recipe, solving, signature, optimum, draws } = contentsOf(text).contents;
  const chosen = spec ?? (recipe && specFrom(recipe));
  if (!chosen) throw new TypeError(`The saved fit does not hold its model. ${NEEDS_SPEC}`);
  // A fit that was not by the iterative solver had a factor, and one that names no curvature had the Hessian,
  // whatever `'auto'` would choose now.
  const solver = (solving.solver ?? 'auto') === 'auto' ? 'direct' : solving.solver;
  const model = await createModel(chosen as ModelSpec, {
    curvature: 'hessian',
    ...solving,
    solver,
    ...options,
  });
  try {
    const parts = CompiledModel.partsOf(model);
    const difference = await differenceFrom(signature, parts);
    if (difference)
      throw new TypeError(
        spec
          ? `The spec is of another model than the saved fit: ${difference}.`
          : `The saved formula and data no longer make the model that was fitted: ${difference}. Fit it again.`,
      );
    return { model, subject: draws ? fitFrom(draws, parts) : await withPrintout(model, optimum as Optimum) };
  } catch (error) {
    model.dispose();
    throw error;
  }
}
