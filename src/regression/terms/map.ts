/** `bym2(area)`, on the graph that comes with the formula. */
import { cellsOf, columnsIn, rowsOf, valueOf } from '../../formula/columns.js';
import { argumentsOf, errorAt, show, type Call, type Expression } from '../../formula/syntax.js';
import { asFactor, codesAmong } from '../../formula/values.js';
import * as fields from '../../library/fields/index.js';
import * as priors from '../../library/priors.js';
import { checkKeys } from '../../support/checks.js';
import { DataError } from '../../support/lazy.js';
import { listOf } from '../../support/words.js';
import { take } from '../../trace/sparse.js';
import { deviations, type LatentTerm, type Setting } from './term.js';

export function mapTerm(call: Call, { frame: fitted, names, scale, graph }: Setting): LatentTerm {
  const [area, text] = [argumentsOf(call, ['area']).area as Expression, show(call)];
  if (!graph)
    throw errorAt(call, 'bym2() needs a graph, which lists the pairs of areas that are neighbours.');
  checkKeys('graph', graph, ['from', 'to']);
  const edges = columnsIn('graph', graph);
  rowsOf(edges, ['from', 'to']);
  const ends = ['from', 'to'].map((end) =>
    asFactor(
      valueOf(cellsOf(edges, end, true), end, (row) => edges.where(row)),
      area,
    ),
  );
  const [observed, linked] = [fitted.factor(area).keys, new Set(ends.flatMap(({ keys }) => keys))];
  const areas = [...new Set([...observed, ...linked])];
  const [from, to] = ends.map((end) => codesAmong(areas, end));
  const loop = from.findIndex((code, e) => code === to[e]);
  if (loop >= 0) throw new DataError(`The graph joins ${areas[from[loop]]} to itself.`);

  const [alone, empty] = [observed.filter((key) => !linked.has(key)), areas.slice(observed.length)];
  const mismatch = `${listOf(alone)} ${alone.length > 1 ? 'are' : 'is'} not in the graph`;
  if (2 * alone.length > observed.length)
    throw errorAt(
      area,
      `${mismatch}, whose areas are ${listOf([...linked])}. The labels must be the same in both.`,
    );
  if (alone.length > 0)
    fitted.notes.add(
      `In ${text}, ${mismatch}, and taken to have no neighbours.` +
        (empty.length > 0
          ? ` The data have no row for ${listOf(empty)}, so check that the labels agree.`
          : ''),
    );

  const [key, sd, mixing] = ['', 'sd', 'mixing'].map((role) => names.key(`${role} ${text}`));
  return {
    ...{ key, text, sparse: { sumsToZero: true } },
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
      const found = frame.factor(area);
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
