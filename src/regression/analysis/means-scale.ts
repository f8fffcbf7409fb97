/** The scale on which marginal means and their contrasts are given. */
import { isCallTo, show } from '../../formula/syntax.js';
import { IDENTITY, LOG, type Link } from '../../library/links.js';
import { UNKNOWN_LINK } from '../../model/spec/description.js';
import { noteOf, type Note } from '../../support/notes/note.js';
import type { FormulaModel } from '../formula-model.js';
import { checkGives } from '../outcome.js';
import type { Grid } from './cells.js';
import type { Family } from './contrasts.js';

export interface Scale {
  readonly ofMeans: Link;
  readonly ofContrasts: Link;
  readonly notes: Note[];
}

/** What the exponential of a difference on the link scale is. Undefined where it is no ratio. */
export function ratiosOf({ response: { outcome }, isOfTimes }: FormulaModel): string | undefined {
  if (isOfTimes) return 'Time ratios';
  if (outcome.link.name === 'logit') return 'Odds ratios';
  if (outcome.link.name !== 'log') return undefined;
  return outcome.isDiscrete ? 'Rate ratios' : 'Ratios';
}

const scaleNote = (text: string): Note => noteOf('scale-of-means', text);

const scaleName = ({ name }: Link): string => `the ${name === UNKNOWN_LINK ? 'link' : name} scale`;

function onLinkScale({ formulas, along }: Grid): Scale {
  const { link, categories, inverseLinkGives } = formulas.response.outcome;
  const where =
    link === IDENTITY && !inverseLinkGives ? `of ${show(formulas.left)}` : `on ${scaleName(link)}`;
  const text = along
    ? `These are slopes ${where}, for a unit of ${along.name}.`
    : `These are means ${where}.`;
  return {
    ofMeans: IDENTITY,
    ofContrasts: IDENTITY,
    notes: [scaleNote(categories && !along ? `${text} Its zero is at the mean of the cutpoints.` : text)],
  };
}

function onResponseScale(grid: Grid, family?: Family): Scale {
  const { formulas, along } = grid;
  const { left, response } = formulas;
  const { outcome } = response;
  if (along) throw new TypeError('Slopes are given on the link scale alone.');
  if (outcome.categories)
    throw new TypeError(
      'An ordered outcome has marginal means on the link scale alone. Predictions give the chance of each category.',
    );
  checkGives(outcome, 'mean', 'The response scale');
  if (outcome.link.name === UNKNOWN_LINK && !outcome.isMeanOfPredictor)
    throw new TypeError(
      "The likelihood's mean depends on more than the predictor, so marginal means are on the link scale alone. Predictions give the mean.",
    );
  const logged =
    outcome.link === IDENTITY && !outcome.inverseLinkGives && isCallTo(left, 'log') && left.args.length === 1
      ? show(left.args[0].value)
      : undefined;
  const link = logged ? LOG : outcome.link;
  if (link === IDENTITY) return onLinkScale(grid);
  const usual =
    (response.event ?? response.trials)
      ? `estimates of the ${formulas.outcomeLabel}`
      : `means of ${formulas.outcomeLabel}`;
  const meaning = logged ? `geometric means of ${logged}` : (outcome.inverseLinkGives?.(show(left)) ?? usual);
  const notes = [scaleNote(`These are ${meaning}. They are averaged and tested on ${scaleName(link)}.`)];
  const ratios = family?.areDifferences && (logged ? 'Ratios' : ratiosOf(formulas));
  if (family)
    notes.push(scaleNote(`The contrasts are ${ratios ? ratios.toLowerCase() : `on ${scaleName(link)}`}.`));
  return { ofMeans: link, ofContrasts: ratios ? LOG : IDENTITY, notes };
}

export function scaleOf(grid: Grid, scale: 'link' | 'response', family?: Family): Scale {
  const found = scale === 'link' ? onLinkScale(grid) : onResponseScale(grid, family);
  const { isInflated, isHurdle } = grid.formulas.response.outcome;
  if (!isInflated) return found;
  const zeros = isHurdle ? "the hurdle's zeros" : 'the extra zeros';
  return {
    ...found,
    notes: [...found.notes, scaleNote(`They leave out ${zeros}, which predictions count.`)],
  };
}
