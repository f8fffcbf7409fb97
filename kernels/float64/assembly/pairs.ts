// Sums into a sparse factor's layout, and products with what it holds: see ../../sparse/routines.ts.
import { addShort, at, integerAt, shortDot } from './short';
import { addTo } from './vector';

export function addAt(count: i32, values: usize, stride: i32, positions: usize, to: usize): void {
  for (let e = 0; e < count; e++, values += stride) addTo(at(to, integerAt(positions, e)), load<f64>(values));
}

// prettier-ignore
export function addGram(
  blocks: i32, m: i32, starts: usize, positions: usize, values: usize, matrix: usize, weights: usize,
): void {
  for (let block = 0; block < blocks; block++, weights = at(weights, m * m)) {
    const first = at(values, m * integerAt(starts, block));
    for (let p = first, end = at(values, m * integerAt(starts, block + 1)); p < end; p = at(p, m)) {
      if (m == 1) {
        const weighted = load<f64>(p) * load<f64>(weights);
        for (let q = first; q <= p; q += 8, positions += 4)
          addTo(at(matrix, load<i32>(positions)), weighted * load<f64>(q));
        continue;
      }
      const own = positions;
      for (let i = 0; i < m; i++) {
        const weighted = inline.always(shortDot(m, p, at(weights, i * m)));
        positions = own;
        for (let q = first; q <= p; q = at(q, m), positions += 4)
          addTo(at(matrix, load<i32>(positions)), weighted * load<f64>(at(q, i)));
      }
    }
  }
}

// prettier-ignore
export function rowProducts(
  blocks: i32, m: i32, starts: usize, positions: usize, values: usize, matrix: usize, products: usize,
): void {
  const toProduct = products - values;
  for (let block = 0; block < blocks; block++) {
    const first = at(values, m * integerAt(starts, block));
    for (let p = first, end = at(values, m * integerAt(starts, block + 1)); p < end; p = at(p, m)) {
      for (let q = first; q <= p; q = at(q, m), positions += 4) {
        const entry = load<f64>(at(matrix, load<i32>(positions)));
        inline.always(addShort(m, entry, q, p + toProduct));
        if (q < p) inline.always(addShort(m, entry, p, q + toProduct));
      }
    }
  }
}
