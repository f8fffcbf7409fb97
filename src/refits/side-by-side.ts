/** Runs many tasks, a bounded number at a time. */

/** A signal that a run can raise itself, and that also passes on whatever stops its caller. */
export class Stopper {
  readonly signal: AbortSignal;
  private readonly controller = new AbortController();

  constructor(caller: AbortSignal) {
    const { signal } = this.controller;
    const throwIfAborted = (): void => {
      if (signal.aborted) throw signal.reason;
      caller.throwIfAborted();
    };
    this.signal = Object.assign(signal, { throwIfAborted });
  }

  /** If one task throws, the signal stops the others, and none is still running when the error is passed on. */
  async sideBySide<T>(items: Iterable<T>, width: number, task: (item: T) => Promise<void>): Promise<void> {
    const iterator = items[Symbol.iterator]();
    const takeTasks = async (): Promise<void> => {
      try {
        for (let next = iterator.next(); !next.done; next = iterator.next()) {
          this.signal.throwIfAborted();
          await task(next.value);
        }
      } catch (error) {
        this.controller.abort(error);
      }
    };
    await Promise.all(Array.from({ length: width }, takeTasks));
    this.signal.throwIfAborted();
  }
}
