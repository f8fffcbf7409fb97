/** One approximation of one process: its sites, and how many neighbours each has. The dear parts wait until they are needed. */
import { joined, range } from '../../../kernels/sparse/indices.js';
import { once } from '../../support/once.js';
import { Conditionals } from './conditionals.js';
import { SpatialIndex } from './nearest.js';
import { pairsOf } from './pairs.js';
import { distinctIn, joinedPoints, pointsAt, type Points } from './points.js';
import type { Sites } from './sites.js';

export const USUAL_NEIGHBOURS = 20;

/** A set's work goes as the cube of this. */
const MOST_NEIGHBOURS = 500;

export class Conditioning {
  readonly neighbours: number;
  readonly sets = once(() => this.sites.setsOf(this.neighbours));
  /** The sites with near ones together. Their sets then share most members, which stay in cache. */
  readonly byPlace = once(() => {
    const { points } = this.sites;
    const order = Int32Array.from(new SpatialIndex(points).inOrderOfPlace());
    return { order, points: pointsAt(points, order) };
  });
  readonly conditionals = once(() => {
    const { points } = this.sites;
    return new Conditionals(points, pairsOf(this.sets(), points.count));
  });

  constructor(
    readonly sites: Sites,
    readonly asked: number,
  ) {
    this.neighbours = Math.min(asked, sites.points.count - 1);
    if (this.neighbours > MOST_NEIGHBOURS)
      throw new RangeError(`${asked} neighbours are asked for, and the limit is ${MOST_NEIGHBOURS}.`);
  }

  /** With every earlier point for a neighbour, it is the process itself. */
  get isExact(): boolean {
    return this.neighbours === this.sites.points.count - 1;
  }

  /** Some rows as sites, or as new points that are numbered after those. */
  placed(rows: Points): { numbers: Int32Array; fresh: Points } {
    const numbers = this.sites.sitesOf(rows);
    const unknown = range(rows.count).filter((row) => numbers[row] < 0);
    const { firstRows, ofRow } = distinctIn(pointsAt(rows, unknown));
    unknown.forEach((row, i) => (numbers[row] = this.sites.points.count + ofRow[i]));
    const firstAmongAll = firstRows.map((i) => unknown[i]);
    return { numbers, fresh: pointsAt(rows, firstAmongAll) };
  }

  /** Of some new points alone, each given as many sites as a site's own set has. */
  predicting(fresh: Points): Conditionals {
    const { count } = this.sites.points;
    const size = this.neighbours + 1;
    const predictors = this.sites.predictorsOf(fresh, size);
    const starts = range(fresh.count + 1).map((i) => i * (size + 1));
    const members = new Int32Array(fresh.count * (size + 1));
    for (let i = 0; i < fresh.count; i++) {
      members.set(predictors.subarray(i * size, (i + 1) * size), starts[i]);
      members[starts[i] + size] = count + i;
    }
    return new Conditionals(
      joinedPoints(this.sites.points, fresh),
      pairsOf({ starts, members }, count + fresh.count),
    );
  }

  /** Of the sites and some new points together. Those get twice the neighbours, which pay more in prediction. */
  extendedTo(fresh: Points): Conditionals {
    if (fresh.count === 0) return this.conditionals();
    const own = this.sets();
    const added = this.sites.setsOfNew(fresh, 2 * this.asked);
    const sets = {
      starts: joined([own.starts, added.starts.subarray(1).map((end) => own.members.length + end)]),
      members: joined([own.members, added.members]),
    };
    const points = joinedPoints(this.sites.points, fresh);
    return new Conditionals(points, pairsOf(sets, points.count));
  }
}
