/** Whole fits of many genes in one call, on each backend. It runs in a browser too. */
import { simulatedGenes } from '../reference/genes.js';
import { createModel, optimizeEach, regression, type BackendName, type Optimum } from '../src/index.js';
import type { Watching } from '../src/support/progress.js';
import { brief, timed } from '../src/support/timing.js';

export interface ManyFits {
  readonly genes: number;
  readonly backend: BackendName;
  readonly device: string;
  /** With the compiling. */
  readonly msPerFit: number;
  /** The worst gap in a log likelihood from float64's, and the fits that single precision left to float64. */
  readonly valueError: number;
  readonly finishedInDouble: number;
}

const CELLS = 500;
const DONORS = 20;

/** A software adapter would take many minutes over more. */
const MOST_IN_SOFTWARE = 16;

async function fitsOn(backend: BackendName, genes: number, watching: Watching) {
  const { options, counts } = simulatedGenes(genes, CELLS, DONORS);
  const model = await createModel(regression(options), { backend });
  try {
    if (model.device.includes('software') && genes > MOST_IN_SOFTWARE) return undefined;
    const [fits, ms] = await timed(() => optimizeEach(model, { count: counts }, watching));
    return { fits, device: model.device, msPerFit: ms / genes };
  } finally {
    model.dispose();
  }
}

/** On float64, and then on the `others`. */
export async function measureManyFits(
  genes: number,
  others: readonly BackendName[],
  watching: Watching = {},
): Promise<ManyFits[]> {
  const rows: ManyFits[] = [];
  let exact: Optimum[] | undefined;
  for (const backend of ['float64', ...others] as const) {
    const run = await fitsOn(backend, genes, watching);
    if (!run) continue;
    const { fits, device, msPerFit } = run;
    exact ??= fits;
    const gaps = exact.map(({ logMarginal }, k) =>
      Number.isNaN(logMarginal) ? 0 : Math.abs(fits[k].logMarginal - logMarginal),
    );
    const finishedInDouble = fits.filter(({ notes }) =>
      notes.some(({ code }) => code === 'search-repeated'),
    ).length;
    rows.push({ genes, backend, device, msPerFit, valueError: Math.max(...gaps), finishedInDouble });
  }
  return rows;
}

export const MANY_FITS = `Negative binomial genes in ${CELLS} cells from ${DONORS} donors, fitted in one call.`;

export const manyFitsRows = (rows: readonly ManyFits[]): string[][] => [
  ['genes', 'backend', 'ms per fit', 'value error', 'finished in double'],
  ...rows.map(({ genes, backend, device, msPerFit, valueError, finishedInDouble }) => [
    String(genes),
    device.includes('software') ? `${backend}, in software` : backend,
    brief(msPerFit),
    backend === 'float64' ? '' : valueError.toExponential(0),
    backend === 'webgpu' ? String(finishedInDouble) : '',
  ]),
];
