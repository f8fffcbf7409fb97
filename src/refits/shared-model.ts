/** One compiled model that many fits use side by side, each with data of its own. */
import { coreCount } from '../../kernels/host.js';
import { assemble, dispose, type Member, type ModelParts } from '../model/compiled/parts.js';
import type { VaryingData } from '../model/compiled/varying.js';
import { once } from '../support/once.js';
import { Gathering } from './gathering.js';

/** What is a fit's own, besides its varying data. The rest is the shared model's. */
export type Own = Partial<Pick<ModelParts, 'spec' | 'data' | 'hyper' | 'penalty'>> &
  Partial<Pick<ModelParts['problem'], 'outcomes'>>;

/** Makes one fit's model. */
export type Join = (varying: Float64Array, own?: Own) => ModelParts;

/** The fits that run at once: on a processor for each thread, and on a device that takes a batch in step. */
const AT_ONCE = { perThread: 64, inStep: 1024 };

/** But they hold no more than this many rows and latent values in all, unless threads would be idle. */
const MOST_HELD = 2 ** 20;

export class SharedModel {
  /** How many fits it is best to run at once. */
  readonly width: number;
  private readonly gatherings: Gathering[];
  private readonly compiled = new Map<string, { dispose(): void }>();
  private twin?: SharedModel;
  private readonly inFloat64 = once(() => this.compileTwin());

  private constructor(
    readonly parts: ModelParts,
    private readonly signal: AbortSignal,
  ) {
    const { backend, options, problem, approximation, data } = parts;
    const threads = options.threads ?? coreCount();
    const isInStep = backend.device.name !== 'float64';
    const varying = [...data.values()].map(({ varying: node }) => node?.size ?? 0);
    const fitting = Math.floor(MOST_HELD / (problem.latentSize + Math.max(...varying)));
    const wanted = isInStep ? AT_ONCE.inStep : AT_ONCE.perThread * threads;
    this.width = Math.min(wanted, Math.max(threads, fitting));
    // With two, the workers solve for one while this thread advances the other's searches.
    this.gatherings = Array.from(
      { length: isInStep || threads === 1 ? 1 : 2 },
      () =>
        new Gathering(
          (proposals, request) => approximation.use((current) => current.solve(proposals, request)),
          signal,
        ),
    );
  }

  /** It runs where the `model` does. */
  static async of(data: VaryingData, model: ModelParts, signal: AbortSignal): Promise<SharedModel> {
    return new SharedModel(await data.compileLike(model), signal);
  }

  /** Does one fit's work. The others' batches wait for it, so it must not be long about anything else. */
  async use<T>(work: (join: Join) => Promise<T>): Promise<T> {
    const gathering = this.gatherings.reduce((a, b) => (b.members < a.members ? b : a));
    gathering.enter();
    try {
      return await work((varying, own = {}) => this.memberOf(gathering, varying, own));
    } finally {
      gathering.leave();
    }
  }

  dispose(): void {
    for (const compiled of this.compiled.values()) compiled.dispose();
    this.twin?.dispose();
    dispose(this.parts);
  }

  private memberOf(gathering: Gathering, varying: Float64Array, own: Own): ModelParts {
    const { parts, compiled } = this;
    const member: Member = {
      varying,
      solve: (proposals, request) => gathering.solve(proposals, request),
      inFloat64: async (work) => {
        gathering.leave();
        try {
          return await (await this.inFloat64()).use((join) => work(join(varying, own)));
        } finally {
          gathering.enter();
        }
      },
      shared<T extends { dispose(): void }>(key: string, make: (owner: ModelParts) => T): T {
        if (!compiled.has(key)) compiled.set(key, make(parts));
        return compiled.get(key) as T;
      },
    };
    const { outcomes, ...rest } = own;
    return { ...parts, ...rest, problem: outcomes ? { ...parts.problem, outcomes } : parts.problem, member };
  }

  private async compileTwin(): Promise<SharedModel> {
    const { spec, data, hyper, options, problem } = this.parts;
    const twin = await assemble(spec, data, hyper, { ...options, backend: 'float64' }, problem.route);
    return (this.twin = new SharedModel(twin, this.signal));
  }
}
