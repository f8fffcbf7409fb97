/** The order and the neighbours, against brute force. */
import fc from 'fast-check';
import { SpatialIndex } from '../../src/laplace/vecchia/nearest.js';
import { conditioningSets, maximinOrder } from '../../src/laplace/vecchia/order.js';
import { pairsOf } from '../../src/laplace/vecchia/pairs.js';
import { distinctIn, onSphere, pointsIn } from '../../src/laplace/vecchia/points.js';
import { Sites } from '../../src/laplace/vecchia/sites.js';
import { expectClose, range } from '../support/numbers.js';
import { maximin, nearestEarlier, scattered, squaredDistance } from '../support/vecchia.js';

const packed = (points) => pointsIn(Float64Array.from(points.flat()), points[0].length);
const runsOf = ({ starts, members }) =>
  range(starts.length - 1).map((i) => [...members.subarray(starts[i], starts[i + 1])]);

/** Scattered, on a grid with many ties, or in clusters of very different sizes. */
const POINTS = fc
  .tuple(fc.integer({ min: 1, max: 90 }), fc.integer({ min: 1, max: 4 }), fc.nat(), fc.constantFrom(0, 1, 2))
  .map(([count, axes, seed, kind]) =>
    scattered(count, axes, seed).map((point, i) =>
      point.map((x) => [x, Math.round(x / 3), x * 1e-6 ** (i % 3)][kind]),
    ),
  );

test('each point gets its nearest earlier ones, and ties go to the earlier', () =>
  fc.assert(
    fc.property(POINTS, fc.integer({ min: 1, max: 12 }), (points, count) => {
      const expected = points.map((_, i) => [...nearestEarlier(points, i, count), i]);
      expect(runsOf(conditioningSets(packed(points), count))).toEqual(expected);
    }),
    { seed: 1, numRuns: 60 },
  ));

test.each([1, 2, 3])('the maximin order in %i dimensions', (axes) => {
  const points = scattered(80, axes, axes);
  expect([...maximinOrder(packed(points))]).toEqual(maximin(points));
});

test('the searches visit points in proportion to n log n', () => {
  const visits = [1000, 8000].map((count) => {
    const visit = SpatialIndex.prototype.visitNear;
    let total = 0;
    const spy = jest
      .spyOn(SpatialIndex.prototype, 'visitNear')
      .mockImplementation(function (from, i, distance, each) {
        visit.call(this, from, i, distance, (j) => void (total++, each(j)));
      });
    new Sites(packed(scattered(count, 2, 1)), 'maximin').setsOf(10);
    spy.mockRestore();
    return total / (count * Math.log(count));
  });
  expect(visits[1]).toBeLessThan(1.1 * visits[0]);
});

test('every pair of a set has one number, which names its two points', () => {
  const sets = conditioningSets(packed(scattered(60, 2, 3)), 6);
  const { rows, columns, positions } = pairsOf(sets, 60);
  const wanted = runsOf(sets).flatMap((set) =>
    set.flatMap((a, i) => set.slice(0, i + 1).map((b) => [Math.max(a, b), Math.min(a, b)])),
  );
  expect(Array.from(positions, (at) => [rows[at], columns[at]])).toEqual(wanted);
  expect(rows.length).toBe(new Set(wanted.map(String)).size);
});

test('repeated points are numbered by their first rows', () => {
  const { firstRows, ofRow } = distinctIn(
    packed([
      [3, 1],
      [0, 0],
      [3, 1],
      [-0, 0],
      [3, 2],
    ]),
  );
  expect([[...firstRows], [...ofRow]]).toEqual([
    [0, 1, 4],
    [0, 1, 0, 1, 2],
  ]);
});

test('the sites that predict a point are distinct, and include its nearest', () => {
  const points = scattered(300, 2, 4);
  const others = scattered(10, 2, 5).map(([a, b]) => [3 * a, b]);
  const chosen = new Sites(packed(points), 'maximin').predictorsOf(packed(others), 40);
  others.forEach((point, i) => {
    const own = [...chosen.subarray(40 * i, 40 * (i + 1))];
    expect(new Set(own).size).toBe(40);
    expect(own.slice(0, 20)).toEqual(nearestEarlier([...points, point], 300, 20));
  });
});

test('on the sphere, distances are chords in kilometres, and each place is one point', () => {
  const { values } = onSphere(
    packed([
      [0, 0],
      [90, 0],
      [180, 10],
      [-180, 10],
      [5, 90],
      [77, 90],
    ]),
  );
  const [origin, east, ...others] = range(6).map((i) => [...values.subarray(3 * i, 3 * i + 3)]);
  expectClose(Math.sqrt(squaredDistance(origin, east)), 6371.0088 * Math.SQRT2, 1e-12);
  expect([squaredDistance(others[0], others[1]), squaredDistance(others[2], others[3])]).toEqual([0, 0]);
  expect(() => onSphere(packed([[37, -95]]))).toThrow(/longitude and then the latitude/);
});
