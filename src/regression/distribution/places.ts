/** The parameters of one observation as one vector u, on scales that have no bounds. */
import type { Tensor } from '@tensorflow/tfjs';
import { trace } from '../../autodiff/tape.js';
import { valuesOf } from '../../graph/evaluate.js';
import { constant } from '../../library/define.js';
import type { Named, ObservationModel } from '../../library/observation-models/record.js';
import { readDeclaration, type Declaration } from '../../model/spec/declaration.js';
import type { Numbers } from '../../support/arrays.js';
import { sum } from '../../support/statistics.js';
import { reshape } from '../../trace/primitives.js';
import { concat } from '../../trace/structural.js';
import { nodeOf } from '../../trace/traced.js';

/**
 * The places in u: the predictor, the log of the dispersion, the logit of the extra zeros, and then the likelihood's
 * other hyperparameters and the columns that it reads.
 */
export const SLOT = { f: 0, dispersion: 1, zero: 2, rest: 3 } as const;

interface Scale {
  apply(x: Tensor): Tensor;
  invert(u: Tensor): Tensor;
}

const SAME: Scale = { apply: (x) => x, invert: (u) => u };

/** An element that is held may lie on its bound, and has no error to carry past it. */
function scaleOf({ lower, upper, fixed, constraint }: Declaration, element: number): Scale {
  const low = lower[element];
  const high = upper[element];
  if (constraint || !Number.isNaN(fixed[element])) return SAME;
  if (low > -Infinity && high < Infinity)
    return {
      apply: (x) => x.sub(low).log().sub(x.neg().add(high).log()),
      invert: (u) =>
        u
          .sigmoid()
          .mul(high - low)
          .add(low),
    };
  if (low > -Infinity) return { apply: (x) => x.sub(low).log(), invert: (u) => u.exp().add(low) };
  if (high < Infinity)
    return { apply: (x) => x.neg().add(high).log(), invert: (u) => u.exp().neg().add(high) };
  return SAME;
}

export class Places {
  readonly size: number;
  /** The entries of the spec's data that have places. */
  readonly columns: readonly string[];
  /** The hyperparameters other than the dispersion. */
  private readonly rest: readonly Declaration[];
  private readonly dispersion?: string;

  constructor({
    hyper = {},
    dispersion,
    columns = [],
  }: Pick<ObservationModel, 'hyper' | 'dispersion' | 'columns'>) {
    this.columns = columns.map(({ entry }) => entry);
    this.dispersion = dispersion;
    this.rest = Object.entries(hyper)
      .filter(([name]) => name !== dispersion)
      .map(([name, spec]) => readDeclaration(name, spec));
    this.size = SLOT.rest + sum(this.rest.map(({ size }) => size)) + columns.length;
  }

  slotOf(column: string): number {
    return this.size - this.columns.length + this.columns.indexOf(column);
  }

  /** The scalars that stand for the other hyperparameters. */
  others(h: Named): Tensor[] {
    return this.rest.flatMap((each) =>
      reshape(h[each.name], [each.size])
        .unstack()
        .map((x, element) => scaleOf(each, element).apply(x)),
    );
  }

  /** u itself, from plain numbers. */
  vectorOf(
    f: number,
    hyper: Readonly<Record<string, Numbers>>,
    cellOf: (column: string) => number = () => NaN,
  ): Float64Array {
    const others = trace(() => {
      const h = Object.fromEntries(this.rest.map(({ name }) => [name, constant(hyper[name])]));
      return this.others(h).map((x) => valuesOf(nodeOf(x))[0]);
    });
    const dispersion = this.dispersion === undefined ? 1 : Number(hyper[this.dispersion]);
    return Float64Array.of(f, Math.log(dispersion), 0, ...others, ...this.columns.map(cellOf));
  }

  /** `u` has a scalar for each place. */
  hyperFrom(u: readonly Tensor[]): Named {
    const left = u.slice(SLOT.rest);
    const rest = this.rest.map((each) => {
      const elements = left.splice(0, each.size).map((x, i) => reshape(scaleOf(each, i).invert(x), [1]));
      return [each.name, reshape(concat(elements, 0), each.shape)] as const;
    });
    const { dispersion } = this;
    return { ...Object.fromEntries(rest), ...(dispersion && { [dispersion]: u[SLOT.dispersion].exp() }) };
  }
}
