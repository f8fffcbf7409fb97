/** Gathers the solves of many fits into one batch. It goes when every fit is waiting for it, so they keep in step. */
import { afterPromises } from '../../kernels/host.js';
import type { Proposal, Request, Solution } from '../laplace/schedule/approximation.js';

type Solve = (proposals: readonly Proposal[], request: Request) => Promise<Solution[]>;

interface Call {
  readonly proposals: readonly Proposal[];
  readonly request: Request;
  resolve(solutions: Solution[]): void;
  reject(error: unknown): void;
}

/** Calls that differ in these read back different things. */
const kindOf = ({ goal, mode, keepGuess }: Request): string =>
  `${goal} ${Boolean(mode)} ${Boolean(keepGuess)}`;

export class Gathering {
  members = 0;
  private waiting: Call[] = [];
  private isDue = false;

  constructor(
    private readonly solveAll: Solve,
    private readonly signal: AbortSignal,
  ) {}

  enter(): void {
    this.members++;
  }

  leave(): void {
    this.members--;
    this.sendIfComplete();
  }

  solve(proposals: readonly Proposal[], request: Request): Promise<Solution[]> {
    return new Promise((resolve, reject) => {
      this.waiting.push({ proposals, request, resolve, reject });
      this.sendIfComplete();
    });
  }

  private get isComplete(): boolean {
    return this.waiting.length > 0 && this.waiting.length >= this.members;
  }

  /** Not at once, so that a fit can first take the place of one that has left. */
  private sendIfComplete(): void {
    if (this.isDue || !this.isComplete) return;
    this.isDue = true;
    void afterPromises().then(() => {
      this.isDue = false;
      return this.isComplete ? this.send(this.waiting.splice(0)) : undefined;
    });
  }

  private async send(calls: readonly Call[]): Promise<void> {
    const byKind = new Map<string, Call[]>();
    for (const call of calls) {
      const kind = kindOf(call.request);
      if (!byKind.get(kind)?.push(call)) byKind.set(kind, [call]);
    }
    const results = await Promise.allSettled([...byKind.values()].map((some) => this.answer(some)));
    for (const result of results)
      if (result.status === 'rejected') for (const call of calls) call.reject(result.reason);
  }

  /** A fit's last bits must not depend on which others it runs beside. */
  private async answer(calls: readonly Call[]): Promise<void> {
    const { goal, mode, keepGuess } = calls[0].request;
    const solutions = await this.solveAll(
      calls.flatMap(({ proposals }) => proposals),
      { goal, mode, keepGuess, isRepeatable: true, signal: this.signal },
    );
    let start = 0;
    for (const call of calls) {
      call.resolve(solutions.slice(start, start + call.proposals.length));
      start += call.proposals.length;
    }
  }
}
