/** Places for a stage's intermediate values. Time is counted in the groups that the stage runs. */
import { FreeList } from '../../kernels/free-list.js';
import type { Address } from '../../kernels/memory.js';

/** A field whose contents are not needed strictly between two times. */
export interface Vacancy {
  readonly address: Address;
  readonly size: number;
  after: number;
  readonly before: number;
}

export class Scratch {
  private readonly ranges = new FreeList();
  private readonly ending = new Map<number, number[]>();

  constructor(
    private readonly arena: number,
    private readonly vacancies: readonly Vacancy[],
  ) {}

  get size(): number {
    return this.ranges.peak;
  }

  /** A place from time `first` to time `last`: in a vacant field of just that size, if there is one. */
  allocate(size: number, first: number, last: number): Address {
    const vacancy = this.vacancies.find(
      (field) => field.size === size && field.after < first && last < field.before,
    );
    if (vacancy) {
      vacancy.after = last;
      return vacancy.address;
    }
    const offset = this.ranges.allocate(size);
    if (!this.ending.get(last)?.push(offset)) this.ending.set(last, [offset]);
    return { arena: this.arena, offset };
  }

  /** Frees what is not needed after `time`. */
  finish(time: number): void {
    for (const offset of this.ending.get(time) ?? []) this.ranges.release(offset);
  }
}
