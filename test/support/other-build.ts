/** Prints the first reference point of each named case, on the build of the routines that the first argument names. */
import { loadCase } from '../../reference/load.js';
import { specOf } from '../../reference/models.js';
import { createModel } from '../../src/index.js';

const [build, ...names] = process.argv.slice(2);
if (build === 'plain') WebAssembly.validate = () => false;

for (const name of names) {
  const reference = loadCase(name);
  const model = await createModel(specOf(reference), { backend: 'float64' });
  console.log(JSON.stringify({ device: model.device, ...(await model.marginal(reference.points[0].hyper)) }));
}
