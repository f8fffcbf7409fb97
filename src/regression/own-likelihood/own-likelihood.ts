/** Makes a user's likelihood into a record like a built-in one, by trying it on the data. */
import type { Columns } from '../../formula/columns.js';
import type { Frame } from '../../formula/frame.js';
import { isCallTo, namesIn, showName, type Expression } from '../../formula/syntax.js';
import { isFactor } from '../../formula/values.js';
import { BINARY } from '../../library/define.js';
import { centreOf } from '../../library/likelihoods/means.js';
import { LOG, type Link } from '../../library/links.js';
import { PROPORTIONS } from '../../library/observation-models/proportions.js';
import type { ObservationModel, OwnLikelihood, ReadColumn } from '../../library/observation-models/record.js';
import { Hyperparameters } from '../../model/spec/hyperparameters.js';
import type { HyperSpec } from '../../model/spec/types.js';
import type { Note } from '../../support/notes/note.js';
import { distributionOf, type Distribution } from '../distribution/distribution.js';
import { Places, SLOT } from '../distribution/places.js';
import { outcomeOf } from '../outcome.js';
import { responseOf, type Companions, type Response } from '../response.js';
import { oneSided } from '../rows.js';
import { readsOf, trialValuesOf } from './columns.js';
import type { ConstantFit } from './constant-fit.js';
import { coreOf, type Core } from './core.js';
import { doubtsAboutMean } from './doubts.js';
import { extentOf, type FoundExtent } from './extent.js';
import { linkOf } from './link.js';
import { dispersionOf, hyperOf } from './options.js';
import type { Rows } from './sample.js';
import { Trial } from './trial.js';
import { givesChances, hasOwnZeros, withZeros } from './zeros.js';

/** What the rest of the regression's options say. */
interface Setting {
  readonly columns: Columns;
  readonly left: Expression;
  readonly companions: Companions;
  readonly hyper?: HyperSpec;
  readonly hasZero: boolean;
  readonly hasDispersion: boolean;
}

const hasTrials = ({ left, companions }: Setting): boolean =>
  isCallTo(left, 'cbind') || companions.trials !== undefined;

/** The names in `d` that stand for the outcome and its trials, so that they follow a simulated outcome or a single trial. */
function aliasesIn(setting: Setting): Map<string, string> {
  const { columns, left, companions } = setting;
  const aliases = new Map<string, string>();
  if (!columns.names.includes('y')) aliases.set('y', 'y');
  if (left.kind === 'name') aliases.set(left.name, 'y');
  if (hasTrials(setting)) aliases.set('trials', 'trials');
  if (companions.trials) aliases.set(namesIn(companions.trials)[0], 'trials');
  return aliases;
}

/** That of the latent value behind a binary outcome. */
const linkVarianceFor = (link: Link): ObservationModel['linkVariance'] =>
  Object.values(PROPORTIONS).find((record) => record.link === link)?.linkVariance;

export class OwnRecord {
  /** Those that it reads besides the outcome and its trials. */
  readonly columns: readonly ReadColumn[];
  readonly expressions: readonly Expression[];
  /** On the likelihood, once it has met the data. */
  readonly notes: Note[] = [];
  private readonly hyper: Hyperparameters;
  private readonly core: Core;
  private readonly declared: Pick<ObservationModel, 'name' | 'hyper' | 'dispersion' | 'size' | 'columns'>;

  constructor(
    given: OwnLikelihood,
    private readonly setting: Setting,
  ) {
    const hyper = hyperOf(given, setting.hyper);
    if (setting.hasZero && 'logitZero' in hyper)
      throw new TypeError(
        'A zero formula takes the name logitZero, so the likelihood cannot have a hyperparameter of that name.',
      );
    this.hyper = new Hyperparameters(hyper);
    const aliases = aliasesIn(setting);
    const names = [...new Set([...setting.columns.names, ...aliases.keys()])];
    const entries = new Map(names.map((name) => [name, aliases.get(name) ?? `d.${name}`]));
    const reads = readsOf(given, this.hyper, names);
    const circular = [...reads.mean, ...reads.simulate].find((name) => entries.get(name) === 'y');
    if (circular !== undefined)
      throw new TypeError(
        `The likelihood's mean and simulate cannot read d.${circular}, which is the outcome itself.`,
      );
    const read = Object.values(reads).flat();
    this.columns = names
      .filter((name) => read.includes(name) && !aliases.has(name))
      .map((name) => ({
        name,
        entry: entries.get(name) as string,
        isSimulated: reads.simulate.includes(name),
      }));
    this.expressions = this.columns.map(({ name }) => oneSided(`d.${name}`, `~ ${showName(name)}`));
    this.core = coreOf(given, this.hyper, reads, entries);
    this.declared = {
      name: given.name ?? 'custom',
      hyper,
      dispersion: dispersionOf(given, hyper, setting.hasDispersion),
      size: hasTrials(setting) ? 'trials' : setting.companions.exposure && 'exposure',
      columns: this.columns,
    };
  }

  responseAt(frame: Frame): Response {
    const { core, declared, hyper } = this;
    const { left, companions, hasZero } = this.setting;
    const places = new Places(declared);
    const distribution = distributionOf(core, places);
    const cells = Object.fromEntries(
      this.columns.map(({ entry }, i) => [entry, frame.numbers(this.expressions[i])]),
    );
    const pointAt = (row: number, eta: number, h: Float64Array): Float64Array =>
      places.vectorOf(eta, hyper.unflatten(h), (entry) => cells[entry][row]);
    const ends = [0, frame.rows >> 1, frame.rows - 1];
    const { link, isShifted } = linkOf(
      distribution,
      ends.map((row) => pointAt(row, 0, trialValuesOf(hyper))),
    );
    if (companions.exposure && link !== LOG)
      throw new TypeError(
        'An exposure needs a likelihood whose mean shows that it has the log link. Put offset(log(…)) in the formula, or read the column from `d`.',
      );
    const draft: ObservationModel = {
      ...core,
      ...declared,
      link,
      support: left.kind === 'name' && isFactor(frame.variable(left)) ? BINARY : undefined,
      zeroInflated: withZeros(core.logLikelihood),
      extent: () => ({ centre: 0, spread: 1 }),
    };
    const reading = responseOf(frame, left, draft, hasZero, companions);
    const data = { ...reading.data, ...cells };
    const trial = new Trial(core, hyper, data as Rows, hasZero, (row) => frame.columns.where(row));
    const fitted = trial.fitWith(new Float64Array(frame.rows));
    trial.check(fitted);
    const { fit } = fitted;
    const row = trial.sampled[trial.sampled.length >> 1];
    const size = reading.data.trials?.[row] ?? 1;
    this.notes.push(
      ...doubtsAboutMean(distribution, pointAt(row, 0, fit.hyper).with(SLOT.f, fit.centre), size),
    );
    const isDiscrete = isDiscreteOn(trial, distribution, fit);
    const record: ObservationModel = {
      ...draft,
      isDiscrete,
      hasManyMaxima: true,
      zeroInflated: hasZero ? zeroInflatedOf(trial, distribution, fit) : undefined,
      extent: (observations) => extentOf(trial, observations, link, Boolean(isDiscrete)),
      priors: (extent) => (extent as FoundExtent).priors,
      linkVariance: isDiscrete ? linkVarianceFor(link) : undefined,
      ...(isShifted && {
        inverseLinkGives: (outcome) => `values of the inverse link, and not means of ${outcome}`,
      }),
    };
    return { ...reading, outcome: outcomeOf(record, hasZero), data };
  }
}

/** Undefined for whole numbers whose terms may be densities, or may lack a constant. */
function isDiscreteOn(trial: Trial, { call }: Distribution, fit: ConstantFit): boolean | undefined {
  if (call) return Boolean(centreOf(call).isDiscrete);
  if (givesChances(trial, fit)) return true;
  return trial.rows.y.every(Number.isInteger) ? undefined : false;
}

function zeroInflatedOf(
  trial: Trial,
  { call }: Distribution,
  fit: ConstantFit,
): ObservationModel['zeroInflated'] {
  const { logLikelihood } = trial.core;
  const smallest = trial.rows.y[trial.sampled[0]];
  if (call && !call.family.support.holds(0)) return withZeros(logLikelihood, smallest);
  const ownZeros = call ? centreOf(call).isDiscrete : hasOwnZeros(trial, fit);
  if (ownZeros !== undefined) return withZeros(logLikelihood, ownZeros ? undefined : smallest);
  throw new TypeError(
    "A zero formula needs a likelihood that gives the chances of counts, with all its constants, and this one's do not " +
      'add up to 1. Otherwise it must be one call to a library likelihood that cannot give 0.',
  );
}
