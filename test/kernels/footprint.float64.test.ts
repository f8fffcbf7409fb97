/** Kernels share a dispatch on the strength of their footprints, so a span that missed an element would be a race. */
import fc from 'fast-check';
import { separation, spanOfIndex } from '../../kernels/webgpu/footprint.js';
import { range } from '../support/numbers.js';

const valueOf = ({ constant, terms }, counters) =>
  terms.reduce((total, { coefficient, atom }) => {
    const inner = atom.kind === 'axis' ? counters[atom.axis] : valueOf(atom.of, counters);
    return (
      total +
      coefficient *
        { axis: inner, quotient: Math.floor(inner / atom.by), remainder: inner % atom.by }[atom.kind]
    );
  }, constant);

const between = (min, max) => fc.integer({ min, max });

test("an item's tasks stay within its span", () => {
  const weights = fc.array(between(-6, 6), { minLength: 4, maxLength: 4 });
  fc.assert(
    fc.property(
      between(1, 4),
      between(1, 12),
      between(1, 3),
      between(1, 6),
      weights,
      (items, outer, inner, by, ws) => {
        const free = [outer, inner];
        const axes = free.map((extent, axis) => ({ kind: 'axis', axis, extent }));
        const flat = {
          constant: 1,
          terms: [inner, 1].map((coefficient, i) => ({ coefficient, atom: axes[i] })),
        };
        const quotient = { kind: 'quotient', of: flat, by, extent: Math.floor((outer * inner) / by) + 1 };
        const atoms = [...axes, quotient, { kind: 'remainder', of: flat, by, extent: by }];
        const index = { constant: 500, terms: atoms.map((atom, i) => ({ coefficient: ws[i], atom })) };
        const { low, high, stride } = spanOfIndex(index, 0, items);
        for (const task of range(outer * inner)) {
          const item = Math.floor((task * items) / (outer * inner));
          const place = valueOf(index, [Math.floor(task / inner), task % inner]) - item * stride;
          expect(low <= place && place <= high).toBe(true);
        }
      },
    ),
    { seed: 1, numRuns: 500 },
  );
});

test('kernels are kept in separate dispatches if any item of one can meet another item of the other', () => {
  const footprint = fc.record({
    items: between(1, 3),
    low: between(0, 12),
    width: between(0, 3),
    stride: between(-4, 4),
  });
  const placesOf = ({ low, width, stride }, item) => range(width + 1).map((i) => low + i + item * stride);
  fc.assert(
    fc.property(footprint, footprint, (a, b) => {
      const [first, second] = [a, b].map(({ items, low, width, stride }) => ({
        items,
        accesses: [{ arena: 0, writes: true, low, high: low + width, stride }],
      }));
      const needed = separation(first, second);
      for (const i of range(a.items)) {
        for (const j of range(b.items)) {
          if (!placesOf(a, i).some((place) => placesOf(b, j).includes(place))) continue;
          expect(a.items === b.items && i === j ? ['barrier', 'dispatch'] : ['dispatch']).toContain(needed);
        }
      }
    }),
    { seed: 1, numRuns: 2000 },
  );
});
