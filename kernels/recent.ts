/** Compiled code, found by its source. Generated loops differ from model to model, so the oldest are let go. */
export class RecentCode<Compiled> {
  private static readonly CAPACITY = 1024;
  private readonly entries = new Map<string, Compiled>();

  has(source: string): boolean {
    return this.entries.has(source);
  }

  get(source: string, compile: () => Compiled): Compiled {
    const compiled = this.entries.get(source) ?? compile();
    this.entries.delete(source);
    this.entries.set(source, compiled);
    for (const oldest of this.entries.keys()) {
      if (this.entries.size <= RecentCode.CAPACITY) break;
      this.entries.delete(oldest);
    }
    return compiled;
  }
}
