/** Each group's effects, and how far they have shrunk towards their prior mean. */
import type { Tensor } from '@tensorflow/tfjs';
import { sizeOf } from '../../kernels/memory.js';
import { Fit } from '../fit/fit.js';
import type { Optimum } from '../fit/optimum.js';
import { checkSameData, contentsFor, solveOptimum } from '../fit/subject.js';
import { diagonalOf } from '../laplace/method/matrices.js';
import type { ModelParts } from '../model/compiled/parts.js';
import { CompiledModel } from '../model/model.js';
import { summariseLatent } from '../model/prediction/summarise-latent.js';
import { untilDisposed } from '../model/prediction/until-disposed.js';
import { distributionsOf, type Theta } from '../model/spec/field.js';
import { structureOf } from '../model/spec/traced-model.js';
import type { HyperSpec, Latent, Model, ModelSpec } from '../model/spec/types.js';
import { checked } from '../refits/simulation/states.js';
import { withDerived } from '../regression/prediction/parameters.js';
import type { Named } from '../regression/terms/term.js';
import * as check from '../support/checks.js';
import { noteOf, type Note } from '../support/notes/note.js';
import { brief, withDecimals, type Tables } from '../support/printing.js';
import type { Watching } from '../support/progress.js';
import { mean, thinned, variance } from '../support/statistics.js';
import { listOf } from '../support/words.js';
import { broadcast, fill, reshape } from '../trace/primitives.js';

export interface ShrinkageOptions extends Watching {
  /** For a fit: how many of its draws to average over, evenly spaced. 400 by default. */
  readonly hyperDraws?: number;
}

export interface Shrinkage {
  readonly effects: {
    /** The field's name, or `theta`, with the effect's place if it has several: `eta[1]`. */
    readonly name: string;
    /** Where each group's effect is among the latent values. */
    readonly places: number[];
    /** Each group's mode less its prior mean, or for a fit its posterior mean less that; and its sd given the data. */
    readonly estimates: number[];
    readonly standardErrors: number[];
    readonly priorSd: number;
    /** 1 − sd(estimates) / `priorSd`, over the groups that the data bear on. NaN if there is only one. */
    readonly shrinkage: number;
  }[];
  readonly notes: Note[];
}

/** Latent values that are independent groups of `width` effects. */
interface Block {
  readonly name: string;
  readonly start: number;
  readonly width: number;
}

/** The blocks' variances, after the prior mean of all θ. `others` is given the names of the fields that are no such thing. */
function priorOf({ spec, problem }: ModelParts, blocks: Block[], others: string[]) {
  return (_: Theta, h: Named, d: Named): Tensor[] => {
    const centre = broadcast(spec.mean?.(h, d) ?? fill(0, []), [problem.latentSize]);
    if (!spec.latent) {
      const K = (spec as ModelSpec).covariance(h, d, d);
      if (K.rank === 2) return [centre];
      const { n, covarianceBlock: width } = structureOf(K.shape);
      blocks.push({ name: 'theta', start: 0, width });
      return [centre, diagonalOf(reshape(K, [n / width, width, width]))];
    }
    const variances: Tensor[] = [];
    let start = 0;
    for (const [name, field] of distributionsOf(spec.latent(h, d), d)) {
      if (field.form === 'blocks' && !field.factors) {
        blocks.push({ name, start, width: field.block });
        variances.push(diagonalOf(field.covariance()));
      } else others.push(name);
      start += sizeOf(field.shape);
    }
    return [centre, ...variances];
  };
}

/** The places of each effect in a block. Values of one column with different prior variances are different effects. */
function effectsIn({ width }: Block, variances: readonly number[]): number[][] {
  const effects = new Map<string, number[]>();
  variances.forEach((value, i) => {
    const key = `${i % width} ${value}`;
    if (!effects.has(key)) effects.set(key, []);
    effects.get(key)?.push(i);
  });
  return [...effects.values()];
}

async function latentUnder(
  parts: ModelParts,
  subject: Optimum | Fit,
  { hyperDraws = 400, signal, onProgress }: ShrinkageOptions,
): Promise<{ latent: Latent; points: Float64Array[] }> {
  if (!Fit.contentsOf(subject)) {
    const mode = await solveOptimum(parts, subject as Optimum, signal);
    return { latent: await summariseLatent(parts, [mode], { signal }), points: [mode.hyper] };
  }
  const fit = subject as Fit;
  checkSameData(parts, fit);
  return {
    latent: checked(await fit.latent({ hyperDraws, signal, onProgress })),
    points: thinned(contentsFor(parts, fit).chains.flat(), hyperDraws).map(({ hyper }) => hyper),
  };
}

/** Beyond this many in one field, the prior variances differ by group, and not by effect. */
const MOST_EFFECTS = 30;

/** An effect that the data have moved and narrowed by less than this share of its prior sd is one that they do not bear on. */
const UNTOUCHED = 1e-6;

/** For the fields that are independent or correlated effects of groups, or a covariance that is in blocks. */
export async function shrinkage<H extends HyperSpec>(
  model: Model<H>,
  subject: Optimum<H> | Fit,
  options: ShrinkageOptions = {},
): Promise<Shrinkage> {
  const parts = CompiledModel.partsOf(model);
  check.checkOptions('options', options, { hyperDraws: check.wholeFrom(1), ...check.WATCHING });
  const signal = untilDisposed(parts, options.signal);
  signal.throwIfAborted();
  const { latent, points } = await latentUnder(parts, subject, { ...options, signal });
  const blocks: Block[] = [];
  const others: string[] = parts.spec.latent ? [] : ['theta'];
  const priors = await withDerived(parts, priorOf(parts, blocks, others), signal, (derived) =>
    derived.valuesAt(points.map((hyper) => [latent.mean, hyper] as const)),
  );
  const [centres, ...variances] = priors[0].map((values, output) =>
    Array.from(values, (_, i) => mean(priors.map((each) => each[output][i]))),
  );
  const notes: Note[] = [];
  const effects = blocks.flatMap((block, b) => {
    const found = effectsIn(block, variances[b]);
    if (found.length > MOST_EFFECTS) {
      notes.push(
        noteOf(
          'effects-left-out',
          `The groups of ${block.name} do not share a prior sd, so it has no shrinkage.`,
        ),
      );
      return [];
    }
    return found.map((own, j) => {
      const name = found.length > 1 ? `${block.name}[${j}]` : block.name;
      const places = own.map((i) => block.start + i);
      const priorSd = Math.sqrt(variances[b][own[0]]);
      const estimates = places.map((place) => latent.mean[place] - centres[place]);
      const standardErrors = places.map((place) => latent.sd[place]);
      const informed = estimates.filter(
        (estimate, i) => Math.abs(estimate) + Math.abs(standardErrors[i] - priorSd) > UNTOUCHED * priorSd,
      );
      if (informed.length < places.length) {
        const text = `The data do not bear on ${name} in ${places.length - informed.length} of the groups, which its shrinkage leaves out.`;
        notes.push(noteOf('effects-left-out', text));
      }
      return {
        name,
        places,
        estimates,
        standardErrors,
        priorSd,
        shrinkage: 1 - Math.sqrt(variance(informed)) / priorSd,
      };
    });
  });
  const skipped = others.filter((name) => !blocks.some((block) => block.name === name));
  if (skipped.length > 0)
    notes.push(
      noteOf(
        'effects-left-out',
        `Only the effects of independent groups have a shrinkage, which leaves out ${listOf(skipped)}.`,
      ),
    );
  return { effects, notes };
}

const MEANING =
  "Shrinkage is 1 − sd(the groups' estimates) / prior sd. Above about 30%, each group's own data say little, so plots of " +
  'its effects and of its own predictions can mislead.';

/** No table, if there are no effects. */
export function tablesOfShrinkage({ effects, notes }: Shrinkage): Tables {
  const rows = effects.map((effect) => [
    effect.name,
    String(effect.places.length),
    brief(effect.priorSd),
    Number.isNaN(effect.shrinkage) ? '-' : `${withDecimals(100 * effect.shrinkage, 1)}%`,
  ]);
  if (rows.length === 0) return { facts: [], tables: [], notes };
  const table = {
    title: 'Shrinkage',
    labelColumns: 1,
    rows: [['', 'groups', 'prior sd', 'shrinkage'], ...rows],
  };
  return { facts: [MEANING], tables: [table], notes };
}
