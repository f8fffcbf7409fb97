/** First-fit allocation of ranges on a line that grows as needed. */
export class FreeList {
  /** The most that has been in use at once, gaps included. */
  peak = 0;
  private readonly used: { start: number; end: number }[] = [];

  get inUse(): number {
    return this.used.reduce((total, { start, end }) => total + end - start, 0);
  }

  allocate(size: number): number {
    // Even starts keep pairs of doubles aligned for SIMD.
    const length = Math.max(2, size + (size % 2));
    let start = 0;
    let position = 0;
    while (position < this.used.length && this.used[position].start - start < length) {
      start = this.used[position++].end;
    }
    this.used.splice(position, 0, { start, end: start + length });
    this.peak = Math.max(this.peak, start + length);
    return start;
  }

  release(start: number): void {
    const position = this.used.findIndex((range) => range.start === start);
    if (position < 0) throw new Error(`FreeList: nothing is allocated at ${start}.`);
    this.used.splice(position, 1);
  }
}
