/** Sorts a formula's right side into offsets, fixed effects and latent terms, with those that its walks need. */
import type { Design } from '../../formula/design.js';
import type { Frame } from '../../formula/frame.js';
import { argumentsOf, isCallTo, namesIn, show, type Expression } from '../../formula/syntax.js';
import { expandTerms, type Terms } from '../../formula/terms.js';
import { asFactor, isFactor, type Factor } from '../../formula/values.js';
import { checkDistinct, smoothsIn, type Smooth } from '../smooths/smooth.js';
import { designWith, joinedDesigns, withComputed } from './computed.js';
import { determines, type Grouping } from './groupings.js';
import { barsOf, groupTerm, isGroupTerm, type Bar } from './groups.js';
import { mapTerm } from './map.js';
import { gpTerm, processesIn, type WrittenProcess } from './process.js';
import { SERIES, seriesIn, seriesTerm, type Added, type Series } from './series.js';
import type { LatentTerm, Setting } from './term.js';
import { notePeriodsAsNumbers } from './timeline.js';
import { Completion } from './walks.js';

export interface RightSideOptions {
  readonly frame: Frame;
  /** What a dot stands for. */
  readonly dot?: readonly string[];
  readonly hasCutpoints?: boolean;
  /** Of the rows, if they have any. */
  readonly weights?: Float64Array;
}

export interface RightSide {
  readonly design: Design;
  readonly offsets: readonly Expression[];
  /** The fixed terms that were added. */
  readonly added: readonly string[];
  /** The names that the fixed effects read, and the times of the series that the population has. */
  readonly inputs: readonly string[];
  /** The sets of those names that meet in one term. */
  readonly interactions: readonly (readonly string[])[];
  /** A walk for all rows whose level no fixed effect brings back, as the formula has no intercept. */
  readonly walkWithoutLevel?: string;
  readonly smooths: readonly Smooth[];
  /** The latent terms' priors depend on the fixed effects' fit, so they are made later. */
  readonly latent: readonly ((setting: Setting) => LatentTerm)[];
}

const isSpecial = (expression: Expression): boolean =>
  isGroupTerm(expression) || isCallTo(expression, 'offset', 's', 'gp', 'bym2', ...SERIES);

const variablesOf = ({ terms, variables }: Terms): Expression[] =>
  [...new Set(terms.flat())].map((i) => variables[i]);

/** Whether the groups are the levels of fixed factors, as a treatment's are. A column with two values is a factor too. */
function isFixedFactor({ parts }: Grouping, fixed: Terms, frame: Frame): boolean {
  const factors = variablesOf(fixed).flatMap((variable): Factor[] => {
    const value = frame.variable(variable);
    const isCategorical = isFactor(value) || (value.kind !== 'matrix' && new Set(value.values).size <= 2);
    return isCategorical ? [asFactor(value, variable)] : [];
  });
  return parts
    .map((part) => frame.factor(part))
    .every((part) => factors.some((factor) => determines(factor, part)));
}

export function rightSideOf(right: Expression, options: RightSideOptions): RightSide {
  const { frame, dot, hasCutpoints, weights } = options;
  function expand(all: Expression): Terms {
    const terms = expandTerms(all, { isSpecial, dot });
    return hasCutpoints ? { ...terms, hasIntercept: true } : terms;
  }
  const written = expand(right);
  const { specials } = written;
  const bars = specials.map((term): Bar[] => (isGroupTerm(term) ? barsOf(term, frame) : []));
  const series = specials.map((term): Series[] => (isCallTo(term, ...SERIES) ? seriesIn(term, frame) : []));
  const smooths = specials.map((term): Smooth[] =>
    isCallTo(term, 's') ? smoothsIn(term, frame, weights) : [],
  );
  const processes = specials.map((term) => (isCallTo(term, 'gp') ? processesIn(term, frame) : []));
  checkDistinct(smooths.flat());
  const slopes = variablesOf(written).map(show);
  for (const { time, timeline } of series.flat())
    if (timeline.grid.format && slopes.includes(show(time)))
      notePeriodsAsNumbers(time, 'its fixed effect', frame);

  const completion = new Completion(right, bars.flat(), expand, frame);
  const added = new Map(series.flat().map((each) => [each, completion.restore(each)]));
  const { terms, computed } = completion;
  const design = joinedDesigns([
    designWith(terms, frame, computed),
    ...smooths.flat().map(({ unpenalised }) => unpenalised),
  ]);
  const isOfPopulation = ({ grouping }: Series | WrittenProcess): boolean =>
    !grouping || isFixedFactor(grouping, terms, withComputed(frame, computed));
  const ofPopulation = series.flat().filter(isOfPopulation);
  const walk = series.flat().find(({ order, grouping }) => order > 0 && !grouping);

  const ofBar = (bar: Bar) => (setting: Setting) => groupTerm(bar, setting, computed);
  const ofSeries = (each: Series) => (setting: Setting) =>
    seriesTerm(each, setting, added.get(each) as Added, ofPopulation.includes(each));
  const ofSmooth = (smooth: Smooth) => (setting: Setting) => smooth.term(setting);
  const ofProcess = (each: WrittenProcess) => (setting: Setting) =>
    gpTerm(each, setting, isOfPopulation(each));
  const latent = specials.flatMap((term, i) => {
    if (processes[i].length > 0) return processes[i].map(ofProcess);
    if (isCallTo(term, 'bym2')) return [(setting: Setting) => mapTerm(term, setting)];
    return [...bars[i].map(ofBar), ...series[i].map(ofSeries), ...smooths[i].map(ofSmooth)];
  });
  return {
    design,
    smooths: smooths.flat(),
    offsets: specials.flatMap((term) => (isCallTo(term, 'offset') ? (argumentsOf(term, ['x']).x ?? []) : [])),
    added: [...added.values()].flatMap(({ fixed }) => fixed),
    inputs: [
      ...variablesOf(terms),
      ...ofPopulation.map(({ time }) => time),
      ...smooths.flat().flatMap(({ variables }) => variables),
    ].flatMap(namesIn),
    interactions: [
      ...terms.terms.map((term) => term.map((i) => terms.variables[i])),
      ...ofPopulation.map(({ time, grouping }) => [time, ...(grouping?.parts ?? [])]),
      ...processes
        .flat()
        .filter(isOfPopulation)
        .flatMap(({ settings, grouping }) => (grouping ? [[...settings.inputs, ...grouping.parts]] : [])),
      ...smooths.flatMap((each) => (each.length > 0 ? [each[0].variables] : [])),
    ]
      .map((parts) => [...new Set(parts.flatMap(namesIn))])
      .filter(({ length }) => length > 1),
    walkWithoutLevel: walk && !completion.hasLevel ? walk.text : undefined,
    // Those that were added come last, so that they take no name from the others.
    latent: [...latent, ...completion.bars.map(ofBar)],
  };
}
