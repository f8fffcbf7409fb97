/** `bym2(area)`, on the graph that comes with the formula. */
import { Partition } from '../../autodiff/sparsity.js';
import { cellsOf, columnsIn, rowsOf, valueOf } from '../../formula/columns.js';
import type { Frame } from '../../formula/frame.js';
import {
  argumentsOf,
  errorAt,
  isOperation,
  show,
  withoutBrackets,
  type Call,
  type Expression,
} from '../../formula/syntax.js';
import { asFactor, codesAmong, interactionOf, type Factor } from '../../formula/values.js';
import * as fields from '../../library/fields/index.js';
import * as priors from '../../library/priors.js';
import { withCommas } from '../../model/spec/limits.js';
import type { MapDescription } from '../../model/spec/term-description.js';
import { checkKeys } from '../../support/checks.js';
import { DataError } from '../../support/lazy.js';
import { advised } from '../../support/notes/note.js';
import { listOf } from '../../support/words.js';
import { take } from '../../trace/sparse.js';
import { groupingsIn } from './groupings.js';
import { deviations, type LatentTerm, type Setting } from './term.js';

/** Each row's area. The graph labels those of `state:county` as `Ohio:Lake`. */
function areasBy(area: Expression, fitted: Frame): (frame: Frame) => Factor {
  const groupings = isOperation(withoutBrackets(area), '|', '||') ? [] : groupingsIn(area, fitted);
  if (groupings.length !== 1)
    throw errorAt(area, 'bym2() takes one set of areas, from a column or from several, as in state:county.');
  const [{ parts }] = groupings;
  return (frame) => {
    const factors = parts.map((part) => frame.factor(part));
    const found = interactionOf(factors);
    const keys = [...found.keys];
    found.codes.forEach(
      (code, row) => (keys[code] = factors.map((each) => each.keys[each.codes[row]]).join(':')),
    );
    return { ...found, keys };
  };
}

function describe(areas: number, areasWithData: number, from: Int32Array, to: Int32Array): MapDescription {
  const partition = new Partition(areas);
  const pairs = new Set<number>();
  from.forEach((a, e) => {
    partition.join(a, to[e]);
    pairs.add(Math.max(a, to[e]) * areas + Math.min(a, to[e]));
  });
  return {
    areas,
    areasWithData,
    areasWithoutNeighbours: areas - new Set([...from, ...to]).size,
    pairs: pairs.size,
    parts: partition.sets().filter(({ length }) => length > 1).length,
  };
}

function summaryOf(text: string, { areas, areasWithData, pairs, parts }: MapDescription): string {
  const withData = areasWithData < areas ? `, ${withCommas(areasWithData)} of them with data,` : '';
  const where = parts > 1 ? ` in each of the graph's ${withCommas(parts)} connected parts` : '';
  return (
    `${text} has ${withCommas(areas)} areas${withData} and ${withCommas(pairs)} ${pairs > 1 ? 'pairs' : 'pair'} of ` +
    `neighbours, and its spatial effects sum to zero${where}.`
  );
}

export function mapTerm(call: Call, { frame: fitted, names, scale, graph }: Setting): LatentTerm {
  const area = argumentsOf(call, ['area']).area as Expression;
  const text = show(call);
  if (!graph)
    throw advised(
      errorAt(call, 'bym2() needs a graph, which lists the pairs of areas that are neighbours.'),
      'graph-missing',
    );
  checkKeys('graph', graph, ['from', 'to']);
  const edges = columnsIn('graph', graph);
  rowsOf(edges, ['from', 'to']);
  const ends = ['from', 'to'].map((end) =>
    asFactor(
      valueOf(cellsOf(edges, end, true), end, (row) => edges.where(row)),
      area,
    ),
  );
  const areasAt = areasBy(area, fitted);
  const observed = areasAt(fitted).keys;
  const linked = new Set(ends.flatMap(({ keys }) => keys));
  const areas = [...new Set([...observed, ...linked])];
  const [from, to] = ends.map((end) => codesAmong(areas, end));
  const loop = from.findIndex((code, e) => code === to[e]);
  if (loop >= 0) throw new DataError(`The graph joins ${areas[from[loop]]} to itself.`);

  const alone = observed.filter((key) => !linked.has(key));
  const empty = areas.slice(observed.length);
  const mismatch = `${listOf(alone)} ${alone.length > 1 ? 'are' : 'is'} not in the graph`;
  if (2 * alone.length > observed.length)
    throw errorAt(
      area,
      `${mismatch}, whose areas are ${listOf([...linked])}. The labels must be the same in both.`,
    );
  if (alone.length > 0)
    fitted.notes.add(
      'areas-without-neighbours',
      `In ${text}, ${mismatch}, and taken to have no neighbours.` +
        (empty.length > 0
          ? ` The data have no row for ${listOf(empty)}, so check that the labels agree.`
          : ''),
    );

  const [key, sd, mixing] = ['', 'sd', 'mixing'].map((role) => names.key(`${role} ${text}`));
  const map = describe(areas.length, observed.length, from, to);
  return {
    key,
    text,
    description: {
      text,
      field: key,
      kind: 'bym2',
      map,
      constraints: ['sums to zero'],
      summary: summaryOf(text, map),
    },
    sparse: { sumsToZero: true },
    hyper: {
      [sd]: deviations([names.label(`sd|${text}`)], scale),
      [mixing]: {
        lower: 0,
        upper: 1,
        labels: [names.label(`mixing|${text}`)],
        samplingPrior: priors.uniform(0, 1),
      },
    },
    field: (h) => fields.bym2(areas.length, from, to, h[sd], h[mixing]),
    labels: () => areas,
    at(frame) {
      const found = areasAt(frame);
      const codes = codesAmong(areas, found);
      const unknown = codes.indexOf(-1);
      if (unknown >= 0)
        throw new DataError(
          `${frame.columns.where(unknown)}: ${found.labels[found.codes[unknown]]} is not an area of ${text}. To predict an ` +
            'area that has no data, put it in the graph.',
        );
      return { mean: (theta) => take(theta, codes) };
    },
  };
}
