/** Makes a user's likelihood into a record like a built-in one, by trying it on the data. */
import type { Frame } from '../../formula/frame.js';
import { isCallTo, namesIn, show, type Expression } from '../../formula/syntax.js';
import { isFactor } from '../../formula/values.js';
import { BINARY } from '../../library/define.js';
import { LOG, type Link } from '../../library/links.js';
import { PROPORTIONS } from '../../library/observation-models/proportions.js';
import type { ObservationModel, OwnLikelihood, ReadColumn } from '../../library/observation-models/record.js';
import { Hyperparameters } from '../../model/spec/hyperparameters.js';
import { noteOf, type Note } from '../../support/notes/note.js';
import { distributionOf } from '../distribution/distribution.js';
import { Places } from '../distribution/places.js';
import { outcomeOf } from '../outcome.js';
import { responseOf, type Response, type ResponseReader, type ResponseSetting } from '../response.js';
import { expressionOf, readsOf, trialValuesOf, type Reads } from './columns.js';
import { coreOf, type Core } from './core.js';
import { doubtsAboutMean } from './doubts.js';
import { extentOf, type FoundExtent } from './extent.js';
import { linkOf, type FoundLink } from './link.js';
import { notedWhole } from './noted.js';
import { dispersionOf, hyperOf } from './options.js';
import { Trial } from './trial.js';
import { isDiscreteOn, withZeros, zerosOf } from './zeros.js';

const hasTrials = ({ left, companions }: ResponseSetting): boolean =>
  isCallTo(left, 'cbind') || companions.trials !== undefined;

/** The n of cbind(y, n - y). */
function totalIn(left: Expression): string | undefined {
  if (!isCallTo(left, 'cbind') || left.args.length !== 2) return undefined;
  const [successes, failures] = left.args.map(({ value }) => value);
  if (failures.kind !== 'operation' || failures.operator !== '-' || failures.operands.length !== 2)
    return undefined;
  const [total, taken] = failures.operands;
  return total.kind === 'name' && show(taken) === show(successes) ? total.name : undefined;
}

/** The names in `d` that stand for the outcome and its trials, so that they follow a simulated outcome or a single trial. */
function aliasesIn(setting: ResponseSetting): Map<string, string> {
  const { columns, left, companions } = setting;
  const aliases = new Map<string, string>();
  if (!columns.names.includes('y')) aliases.set('y', 'y');
  if (left.kind === 'name') aliases.set(left.name, 'y');
  if (hasTrials(setting)) aliases.set('trials', 'trials');
  const total = companions.trials ? namesIn(companions.trials)[0] : totalIn(left);
  if (total !== undefined) aliases.set(total, 'trials');
  return aliases;
}

/** That of the latent value behind a binary outcome. */
const linkVarianceFor = (link: Link): ObservationModel['linkVariance'] =>
  Object.values(PROPORTIONS).find((record) => record.link === link)?.linkVariance;

/** A mean or a simulator that read the outcome would be circular, and one that worked out its own trials would ignore those it is given. */
function checkReads(reads: Reads, aliases: ReadonlyMap<string, string>, left: Expression): void {
  const circular = [...reads.mean, ...reads.simulate].find((name) => aliases.get(name) === 'y');
  if (circular !== undefined)
    throw new TypeError(
      `The likelihood's mean and simulate cannot read d.${circular}, which is the outcome itself.`,
    );
  const counted = isCallTo(left, 'cbind') ? namesIn(left) : [];
  const part = Object.values(reads)
    .flat()
    .find((name) => counted.includes(name) && !aliases.has(name));
  if (part !== undefined)
    throw new TypeError(
      `With cbind(), the likelihood has the successes as y and their trials as d.trials, so it cannot read d.${part}.`,
    );
}

export class OwnRecord implements ResponseReader {
  readonly inputs: readonly Expression[];
  private readonly columns: readonly ReadColumn[];
  private readonly hyper: Hyperparameters;
  private readonly core: Core;
  private readonly declared: Pick<ObservationModel, 'name' | 'hyper' | 'dispersion' | 'size' | 'columns'>;

  constructor(
    given: OwnLikelihood,
    private readonly setting: ResponseSetting,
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
    checkReads(reads, aliases, setting.left);
    const read = Object.values(reads).flat();
    this.columns = names
      .filter((name) => read.includes(name) && !aliases.has(name))
      .map((name) => ({
        name,
        entry: entries.get(name) as string,
        isSimulated: reads.simulate.includes(name),
      }));
    this.inputs = this.columns.map(expressionOf);
    this.core = coreOf(given, this.hyper, reads, entries);
    this.declared = {
      name: given.name === undefined ? 'custom' : `${given.name} (custom)`,
      hyper,
      dispersion: dispersionOf(given, hyper, setting.hasDispersion),
      size: hasTrials(setting) ? 'trials' : setting.companions.exposure && 'exposure',
      columns: this.columns,
    };
  }

  responseAt(frame: Frame): Response {
    const { core, hyper } = this;
    const { left, companions, hasZero } = this.setting;
    const places = new Places(this.declared);
    const distribution = distributionOf(core, places);
    const cells = Object.fromEntries(
      this.columns.map((each) => [each.entry, frame.numbers(expressionOf(each))]),
    );
    const pointAt = (row: number, eta: number, h: Float64Array): Float64Array =>
      places.vectorOf(eta, hyper.unflatten(h), (entry) => cells[entry][row]);
    const points = [0, frame.rows >> 1, frame.rows - 1].map((row) => pointAt(row, 0, trialValuesOf(hyper)));
    const draft = this.draftFor(frame, linkOf(distribution, points));
    const reading = responseOf(frame, left, draft, hasZero, companions);
    const data = { ...reading.data, ...cells };

    const trial = new Trial(core, hyper, data, hasZero, (row) => frame.columns.where(row));
    const fit = trial.checkedFit();
    const isDiscrete = isDiscreteOn(trial, distribution, fit);
    const record: ObservationModel = {
      ...draft,
      ...(hasZero && zerosOf(trial, distribution, fit)),
      isDiscrete,
      mayBeDiscrete: isDiscrete === undefined,
      extent: (observations, link) => extentOf(trial, observations, link, Boolean(isDiscrete)),
      priors: (extent) => (extent as FoundExtent).priors,
      linkVariance: isDiscrete ? linkVarianceFor(draft.link) : undefined,
    };
    const row = trial.sampled[trial.sampled.length >> 1];
    const doubts = doubtsAboutMean(
      distribution,
      pointAt(row, fit.centre, fit.hyper),
      data.trials?.[row] ?? 1,
    );
    return {
      ...reading,
      outcome: notedWhole(outcomeOf(record, hasZero)),
      data,
      notes: [...this.notesOnDispersion(), ...doubts],
    };
  }

  /** Enough of the record to read the outcome by. */
  private draftFor(frame: Frame, { link, isShifted }: FoundLink): ObservationModel {
    const { left, companions } = this.setting;
    if (companions.exposure && link !== LOG)
      throw new TypeError(
        'An exposure needs a likelihood whose mean shows that it has the log link. Put an offset in the formula, or read the column from `d`.',
      );
    return {
      ...this.core,
      ...this.declared,
      link,
      support: left.kind === 'name' && isFactor(frame.variable(left)) ? BINARY : undefined,
      zeroInflated: withZeros(this.core.logLikelihood),
      hasManyMaxima: true,
      mayFailAtZero: true,
      extent: () => ({ centre: 0, spread: 1 }),
      ...(isShifted && {
        inverseLinkGives: (outcome) => `values of the inverse link, and not means of ${outcome}`,
      }),
    };
  }

  private notesOnDispersion(): Note[] {
    if (!this.setting.hasDispersion) return [];
    const text = `The dispersion formula gives the log of the likelihood's ${this.declared.dispersion}, in place of that hyperparameter and any prior for it.`;
    return [noteOf('dispersion-of', text)];
  }
}
