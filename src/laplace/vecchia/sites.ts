/** The distinct points of a process, with all that Vecchia's approximation works out from them alone. */
import { inverseOf, joined, range, type Runs } from '../../../kernels/sparse/indices.js';
import { once } from '../../support/once.js';
import { SpatialIndex } from './nearest.js';
import { conditioningSets, maximinOrder } from './order.js';
import { distinctIn, joinedPoints, pointsAt, pointsIn, squaredDistance, type Points } from './points.js';

export type Order = 'maximin' | 'given';

/** Each level of the points that predict has this share of the last level's points, from the start of the order. */
const COARSENING = 4;

/** Of those that predict, this share are simply the nearest. The others are spread evenly over so many coarser levels. */
const NEAREST_SHARE = 0.5;
const COARSER_LEVELS = 4;

/** Among evenly scattered sites, the first of 20 is about a fifth as far as the last. */
const GAP = 0.5;

const renumbered = ({ starts, members }: Runs, numbers: Int32Array): Runs => ({
  starts,
  members: members.map((i) => numbers[i]),
});

export class Sites {
  /** In the order of their first rows. */
  readonly points: Points;
  readonly ofRow: Int32Array;
  private readonly order = once(() =>
    this.ordering === 'given' ? range(this.points.count) : maximinOrder(this.measured(this.points)),
  );
  private readonly inOrder = once(() => this.measured(pointsAt(this.points, this.order())));
  private readonly levels = once(() =>
    Array.from({ length: COARSER_LEVELS + 1 }, (_, level) => {
      const count = Math.ceil(this.points.count / COARSENING ** level);
      return new SpatialIndex(this.inOrder(), count);
    }),
  );

  /** Nearness is by plain distance, once each axis is divided by any `units`. */
  constructor(
    readonly rows: Points,
    readonly ordering: Order,
    private readonly units?: readonly number[],
  ) {
    const { firstRows, ofRow } = distinctIn(rows);
    this.points = firstRows.length === rows.count ? rows : pointsAt(rows, firstRows);
    this.ofRow = ofRow;
  }

  /** For each site in turn, a run of the sites that it is conditioned on, and then itself. */
  setsOf(neighbours: number): Runs {
    return this.bySite(conditioningSets(this.inOrder(), neighbours));
  }

  /** The site of each of some other points, or −1. */
  sitesOf(others: Points): Int32Array {
    const measured = this.measured(others);
    const [index] = this.levels();
    return range(others.count).map((i) => {
      const [nearest] = index.nearest(measured, i, 1);
      return squaredDistance(measured, i, this.inOrder(), nearest) === 0 ? this.order()[nearest] : -1;
    });
  }

  /** Whether each of some points lies in a gap: its nearest site is then hardly nearer than the last of so many. */
  areInGaps(others: Points, count: number): boolean[] {
    const measured = this.measured(others);
    const [index] = this.levels();
    return Array.from({ length: others.count }, (_, i) => {
      const nearest = index.nearest(measured, i, count);
      const first = squaredDistance(measured, i, this.inOrder(), nearest[0]);
      const last = squaredDistance(measured, i, this.inOrder(), nearest[nearest.length - 1]);
      return first > GAP ** 2 * last;
    });
  }

  /** As `setsOf`, for new and distinct points. They are numbered after the sites, and come after them in the order. */
  setsOfNew(others: Points, neighbours: number): Runs {
    const { count } = this.points;
    const order = this.ordering === 'given' ? range(others.count) : maximinOrder(this.measured(others));
    const all = joinedPoints(this.inOrder(), this.measured(pointsAt(others, order)));
    const numbers = joined([this.order(), order.map((i) => count + i)]);
    return renumbered(conditioningSets(all, neighbours, count), numbers);
  }

  /**
   * For each of some points, the sites that predict it: `count` of them, or all if there are fewer. In a gap the nearest
   * are all on one side, so others come from ever sparser levels of the order, which reach across it.
   */
  predictorsOf(others: Points, count: number): Int32Array {
    const size = Math.min(count, this.points.count);
    const measured = this.measured(others);
    const order = this.order();
    const [finest, ...coarser] = this.levels();
    const nearestCount = Math.ceil(NEAREST_SHARE * size);
    const perLevel = Math.floor((size - nearestCount) / COARSER_LEVELS);
    const chosen = new Int32Array(others.count * size);
    const chosenFor = new Int32Array(this.points.count).fill(-1);
    for (let i = 0; i < others.count; i++) {
      let at = i * size;
      const add = (index: SpatialIndex, among: number, most: number): void => {
        const end = at + most;
        for (const j of index.nearest(measured, i, among)) {
          if (at === end || chosenFor[j] === i) continue;
          chosenFor[j] = i;
          chosen[at++] = order[j];
        }
      };
      add(finest, nearestCount, nearestCount);
      for (const index of coarser) add(index, 2 * perLevel, perLevel);
      if (at < (i + 1) * size) add(finest, size, (i + 1) * size - at);
    }
    return chosen;
  }

  /** From runs in the order, and of places in it. Sites that are near in the data then have their runs near in memory. */
  private bySite({ starts, members }: Runs): Runs {
    const order = this.order();
    const moved = { starts: new Int32Array(starts.length), members: new Int32Array(members.length) };
    inverseOf(order).forEach((place, site) => {
      let at = moved.starts[site];
      for (let e = starts[place]; e < starts[place + 1]; e++) moved.members[at++] = order[members[e]];
      moved.starts[site + 1] = at;
    });
    return moved;
  }

  private measured(points: Points): Points {
    const { units } = this;
    if (!units) return points;
    const values = points.values.map((value, at) => value / units[at % points.axes]);
    return pointsIn(values, points.axes);
  }
}
