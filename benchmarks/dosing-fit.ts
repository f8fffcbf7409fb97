/** One whole fit of dosing records, in a process of its own, so that nothing has been compiled for it. It prints JSON. */
import { POPULATIONS, populationSpec } from '../reference/dosing-models.js';
import { dosingFits, recordsOf } from '../reference/dosing-fits.js';
import { createModel, optimize } from '../src/index.js';
import { timed } from '../src/support/timing.js';

export interface DosingFit {
  readonly status: string;
  readonly logMarginal: number;
  readonly secondsToBuild: number;
  readonly seconds: number;
}

const [name] = process.argv.slice(2);
const [{ data }] = dosingFits().filter((each) => each.name === name);
const records = await recordsOf(data);
const [model, buildMs] = await timed(() => createModel(populationSpec(POPULATIONS[name], records)));
const [{ status, logMarginal }, fitMs] = await timed(() => optimize(model));
model.dispose();
const fit: DosingFit = {
  status,
  logMarginal,
  secondsToBuild: buildMs / 1000,
  seconds: (buildMs + fitMs) / 1000,
};
console.log(JSON.stringify(fit));
