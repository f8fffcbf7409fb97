/** The script of the page that chromium.test.ts opens. */
import { specOf } from '../../reference/models.js';
import { createModel } from '../../src/index.js';

globalThis.solveCase = async (reference, backend) => {
  const model = await createModel(specOf(reference), { backend });
  return {
    backend: model.backend,
    results: await model.marginal(reference.points.map(({ hyper }) => hyper)),
  };
};
