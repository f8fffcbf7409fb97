/** Places for a stage's intermediate values. Time is counted in the groups that the stage runs. */
import { FreeList } from '../../kernels/free-list.js';
import type { Address } from '../../kernels/memory.js';

/** A register whose contents are not needed strictly between two times. */
export interface Vacancy {
  readonly address: Address;
  readonly size: number;
  after: number;
  readonly before: number;
}

/** Up to this many elements, values that are kept apart share no place, as sharing would make one wait for the other. */
const PLENTY = 2 ** 23;

export class Scratch {
  private readonly ranges = new FreeList();
  private readonly ending = new Map<number, number[]>();

  /** With `keepsApart`, a place is used again only for a value of the same size, and only once memory counts. */
  constructor(
    private readonly start: Address,
    private readonly vacancies: Vacancy[],
    private readonly keepsApart: boolean,
  ) {}

  get size(): number {
    return this.ranges.peak;
  }

  /** A place from time `first` to time `last`: in a vacant register of just that size, if there is one. */
  allocate(size: number, first: number, last: number): Address {
    const vacancy = this.vacancies.find(
      (register) => register.size === size && register.after < first && last < register.before,
    );
    if (vacancy) {
      vacancy.after = last;
      return vacancy.address;
    }
    const offset = this.ranges.allocate(size);
    const address = { ...this.start, offset: this.start.offset + offset };
    if (!this.keepsApart) this.ending.set(last, [...(this.ending.get(last) ?? []), offset]);
    else if (this.size > PLENTY) this.vacancies.push({ address, size, after: last, before: Infinity });
    return address;
  }

  /** Frees what is not needed after `time`. */
  finish(time: number): void {
    for (const offset of this.ending.get(time) ?? []) this.ranges.release(offset);
  }
}
