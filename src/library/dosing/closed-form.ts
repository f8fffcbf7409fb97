/**
 * A central compartment with up to two peripheral ones, and perhaps a depot. Their matrix A has real and distinct eigenvalues −λᵢ,
 * so by Sylvester's formula f(A) = Σ f(−λᵢ) Pᵢ, with Pᵢ = Π (A + λⱼI) / (λⱼ − λᵢ) over j ≠ i.
 */
import type { Tensor } from '@tensorflow/tfjs';
import { below } from '../../laplace/method/logic.js';
import {
  add,
  broadcast,
  div,
  fill,
  map,
  mul,
  neg,
  select,
  sub,
  type Operand,
} from '../../trace/primitives.js';
import { implicitly } from '../equations/root.js';
import type { Kinetics, Moment } from './kinetics.js';

export interface Clearances {
  readonly ka?: Tensor;
  readonly cl: Tensor;
  readonly v: Tensor;
  readonly peripheral: readonly { readonly q: Tensor; readonly v: Tensor }[];
}

type Matrix = Tensor[][];

/** The rates to and from a peripheral compartment. */
type Exchange = Readonly<Record<'out' | 'back', Tensor>>;

const sum = (terms: readonly Operand[]): Tensor =>
  terms.reduce((total: Tensor, term) => add(total, term), fill(0, []));
const square = (x: Tensor): Tensor => mul(x, x);
const times = (matrix: Matrix, x: readonly Tensor[]): Tensor[] =>
  matrix.map((row) => sum(row.map((entry, j) => mul(entry, x[j]))));

/** The smaller root comes from the product, which loses no digits. */
function twoRoots(total: Tensor, product: Tensor, discriminant: Tensor): Tensor[] {
  const larger = mul(0.5, add(total, map('sqrt', discriminant)));
  return [larger, div(product, larger)];
}

/** Of λ³ − a₂λ² + a₁λ − a₀. The largest is by Viète's formula, whose own derivatives cancel badly. */
function threeRoots(a2: Tensor, a1: Tensor, a0: Tensor): Tensor[] {
  const third = div(a2, 3);
  const radius = map('sqrt', sub(square(third), div(a1, 3)));
  const cubic = (x: Tensor): Tensor => sub(mul(add(mul(sub(x, a2), x), a1), x), a0);
  const cosine = div(neg(cubic(third)), mul(2, mul(radius, square(radius))));
  const angle = map('atan2', map('sqrt', map('max', sub(1, square(cosine)), 0)), cosine);
  const largest = implicitly(cubic, add(third, mul(mul(2, radius), map('cos', div(angle, 3)))));
  const product = div(a0, largest);
  const total = div(sub(a1, product), largest);
  return [largest, ...twoRoots(total, product, sub(square(total), mul(4, product)))];
}

function decayRates(k: Tensor, exchanges: readonly Exchange[]): Tensor[] {
  if (exchanges.length === 0) return [k];
  const [a, b] = exchanges;
  const total = sum([k, ...exchanges.flatMap(({ out, back }) => [out, back])]);
  if (exchanges.length === 1) {
    const discriminant = add(square(sub(add(k, a.out), a.back)), mul(4, mul(a.out, a.back)));
    return twoRoots(total, mul(k, a.back), discriminant);
  }
  const both = mul(a.back, b.back);
  const pairs = sum([mul(k, add(a.back, b.back)), both, mul(a.out, b.back), mul(b.out, a.back)]);
  return threeRoots(total, pairs, mul(k, both));
}

function modesOf({ cl, v, peripheral }: Clearances): { rate: Tensor; projector: Matrix }[] {
  const k = div(cl, v);
  const exchanges = peripheral.map((each) => ({ out: div(each.q, v), back: div(each.q, each.v) }));
  const A = [
    [neg(sum([k, ...exchanges.map(({ out }) => out)])), ...exchanges.map(({ back }) => back)],
    ...exchanges.map(({ out, back }, i) => [out, ...exchanges.map((_, j) => mul(-Number(i === j), back))]),
  ];
  const rates = decayRates(k, exchanges);
  return rates.map((rate, i) => {
    let columns: Matrix = A.map((row, j) => row.map((_, l) => fill(Number(j === l), [])));
    for (const other of rates.toSpliced(i, 1))
      columns = columns.map((column) =>
        times(A, column).map((entry, j) => div(add(entry, mul(other, column[j])), sub(other, rate))),
      );
    return { rate, projector: A.map((_, j) => columns.map((column) => column[j])) };
  });
}

const decay = (rate: Tensor, t: Tensor): Tensor => map('exp', mul(neg(rate), t));

/** (1 − e^(−kt)) / k: what an infusion at a unit rate leaves. */
const infused = (rate: Tensor, t: Tensor): Tensor => mul(t, map('exprel', mul(neg(rate), t), 0));

/** (e^(−bt) − e^(−at)) / (a − b), led by the slower rate. It is smooth through a = b, and cannot overflow. */
function passedOn(a: Tensor, b: Tensor, t: Tensor): Tensor {
  const isFaster = below(b, a);
  const gap = select(isFaster, sub(a, b), sub(b, a));
  return mul(select(isFaster, decay(b, t), decay(a, t)), infused(gap, t));
}

export function closedForm(clearancesAt: (covariates: readonly Tensor[]) => Clearances): Kinetics {
  /** The depot's own, if there is one; and Σ Pᵢ xᵢ for the others, where each mode gives its xᵢ. */
  function combined(
    { state, rates, covariates }: Moment,
    ofDepot: (ka: Tensor) => Tensor,
    ofMode: (rate: Tensor, amounts: Tensor[], inflows: Tensor[], ka?: Tensor) => Tensor[],
  ): Tensor[] {
    const { ka, ...others } = clearancesAt(covariates);
    const central = ka ? 1 : 0;
    const amounts = state.slice(central);
    const inflows = rates.slice(central);
    const parts = modesOf(others).map(({ rate, projector }) =>
      times(projector, ofMode(rate, amounts, inflows, ka)),
    );
    return [...(ka ? [ofDepot(ka)] : []), ...amounts.map((_, j) => sum(parts.map((part) => part[j])))];
  }

  return {
    first: {},
    step(moment, span) {
      const [depot] = moment.state;
      const [intoDepot] = moment.rates;
      const state = combined(
        moment,
        (ka) => add(mul(depot, decay(ka, span)), mul(intoDepot, infused(ka, span))),
        (rate, amounts, inflows, ka) => {
          const own: Tensor[] = amounts.map((x, j) =>
            add(mul(x, decay(rate, span)), mul(inflows[j], infused(rate, span))),
          );
          if (!ka) return own;
          const absorbed = mul(sub(mul(ka, depot), intoDepot), passedOn(ka, rate, span));
          return own.with(0, sum([own[0], absorbed, mul(intoDepot, infused(rate, span))]));
        },
      );
      return {
        state,
        taken: span,
        hasArrived: fill(1, span.shape),
        hasFailed: fill(0, span.shape),
        memory: {},
      };
    },
    // One cycle from nothing leaves x, so endless cycles leave (I − e^(Aτ))⁻¹ x.
    settle(moment, interval) {
      const accumulated = (x: Tensor, rate: Tensor): Tensor =>
        div(x, neg(map('expm1', mul(neg(rate), interval))));
      const depot = (ka: Tensor): Tensor => accumulated(moment.state[0], ka);
      const state = combined(moment, depot, (rate, amounts, _, ka) => {
        const absorbed = ka ? mul(mul(ka, depot(ka)), passedOn(ka, rate, interval)) : 0;
        return amounts.with(0, add(amounts[0], absorbed)).map((x) => accumulated(x, rate));
      });
      return {
        state,
        isSettled: broadcast(1, interval.shape),
        hasFailed: fill(0, interval.shape),
        memory: {},
      };
    },
  };
}
