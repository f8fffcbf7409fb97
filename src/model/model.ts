/** The public face of a compiled model. */
import { checkEntries, readShaped } from '../support/arrays.js';
import * as check from '../support/checks.js';
import { withMessage, type Note } from '../support/notes/note.js';
import { PADDING } from './spec/arrangement.js';
import { descriptionOf, dispose, solve, type ModelParts } from './compiled/parts.js';
import { checkLatentOptions, summariseLatent, unknownLatent } from './prediction/summarise-latent.js';
import type { Description } from './spec/description.js';
import type { BackendName, Latent, LatentOptions, MarginalOptions, MarginalValue } from './spec/types.js';

export class CompiledModel {
  declare readonly backend: BackendName;
  declare readonly device: string;
  readonly latentSize: number;
  readonly blockSize: number;
  declare readonly description: Description;
  declare readonly fields?: Record<string, number[]>;
  readonly #parts: ModelParts;

  constructor(parts: ModelParts) {
    this.#parts = parts;
    this.#describe();
    // A member's backend is that of the user's model, which outlives it.
    if (!parts.member) parts.backend.onMove = () => this.#describe();
    this.latentSize = parts.problem.latentSize;
    this.blockSize = parts.problem.blockSize;
    const { layout } = parts.problem;
    if (layout) this.fields = Object.fromEntries([...layout].map(([name, shape]) => [name, [...shape]]));
  }

  /** For the library's own functions, which take a model as an argument. */
  static partsOf(model: unknown): ModelParts {
    if (typeof model === 'object' && model !== null && #parts in model) return model.#parts;
    throw check.misuse('model', 'the result of `await createModel(…)`', model);
  }

  async marginal(h: unknown, options: MarginalOptions = {}): Promise<MarginalValue | MarginalValue[]> {
    check.checkOptions('options', options, {
      gradient: check.boolean,
      start: check.anything,
      ...check.WATCHING,
    });
    const { hyper } = this.#parts;
    const { gradient: withGradient = true, start, signal, onProgress } = options;
    const given: unknown[] = Array.isArray(h) ? Array.from(h) : [h];
    const points = given.map((point, i) => hyper.flatten(Array.isArray(h) ? `h[${i}]` : 'h', point));
    const request = { goal: withGradient ? 'gradient' : 'value', signal, onProgress } as const;
    const results = await solve(this.#parts, points, this.#guesses(start, points.length), request);
    const marginals = results.map(
      ({ status, logMarginal, logMarginalError, gradient, iterations, solver, note }, i) => {
        const marginal = withGradient
          ? {
              status,
              logMarginal,
              gradient: hyper.unflatten(gradient, given[i] as object),
              iterations,
              solver,
            }
          : { status, logMarginal, iterations, solver };
        const error = solver === 'iterative' ? { logMarginalError } : undefined;
        return this.#withNotes<MarginalValue>(error ? { ...marginal, ...error } : marginal, note);
      },
    );
    return Array.isArray(h) ? marginals : marginals[0];
  }

  async latent(h: unknown, options: LatentOptions & { start?: ArrayLike<number> } = {}): Promise<Latent> {
    checkLatentOptions(options, { start: check.anything });
    const { start, signal, onProgress } = options;
    const point = this.#parts.hyper.flatten('h', h);
    const [result] = await solve(this.#parts, [point], this.#guesses(start, 1), {
      goal: 'posterior',
      signal,
      onProgress,
    });
    const latent =
      result.status === 'converged'
        ? await summariseLatent(this.#parts, [result], options)
        : { ...unknownLatent(this.#parts, !options.at), status: result.status };
    return this.#withNotes(latent, result.note);
  }

  dispose(): void {
    dispose(this.#parts);
  }

  #describe(): void {
    const { device } = this.#parts.backend;
    // A copy, so that nothing that is done to it can change what the model says of itself.
    const description = structuredClone(descriptionOf(this.#parts));
    Object.assign(this, { backend: device.name, device: device.description, description });
  }

  #withNotes<T extends { readonly notes?: Note[] }>(result: T, failure?: Note): T {
    const { problem, backend } = this.#parts;
    const notes = [
      ...problem.notesOnLikelihood,
      ...problem.notes,
      ...backend.notes,
      ...(result.notes ?? []),
      ...(failure ? [failure] : []),
    ];
    return notes.length > 0 ? { ...result, ...withMessage(notes) } : result;
  }

  #guesses(start: MarginalOptions['start'], count: number): (Float64Array | undefined)[] {
    const read = (name: string, value: unknown): Float64Array => {
      const shape = [this.latentSize];
      const values = readShaped(name, value, shape);
      checkEntries(name, { values, shape }, 'finite', Number.isFinite);
      return Float64Array.from(this.#parts.problem.order, (index) => (index === PADDING ? 0 : values[index]));
    };
    if (start === undefined) return [];
    if (!check.isList(start) || !check.isList(start[0]))
      return Array<Float64Array>(count).fill(read('options.start', start));
    if (start.length !== count) throw check.misuse('options.start', `one vector, or ${count} of them`, start);
    return Array.from(start as ArrayLike<unknown>, (value, i) => read(`options.start[${i}]`, value));
  }
}
