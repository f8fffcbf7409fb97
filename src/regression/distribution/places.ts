/** The parameters of one observation as one vector u, on scales that have no bounds. */
import type { Tensor } from '@tensorflow/tfjs';
import type { Named, ObservationModel } from '../../library/observation-models/record.js';
import { readDeclaration, type Declaration } from '../../model/spec/declaration.js';
import { sum } from '../../support/statistics.js';
import { reshape } from '../../trace/primitives.js';
import { concat } from '../../trace/structural.js';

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
  /** The hyperparameters other than the dispersion. */
  private readonly rest: readonly Declaration[];
  private readonly dispersion?: string;

  constructor(
    { hyper = {}, dispersion }: Pick<ObservationModel, 'hyper' | 'dispersion'>,
    readonly columns: readonly string[] = [],
  ) {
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
