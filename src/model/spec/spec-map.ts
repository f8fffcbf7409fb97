import type { Spec } from './types.js';

/** Functions are told apart here, and never called. */
type Functions = { readonly [Name in keyof Pick<Spec, 'latent' | 'logLikelihood'>]: object };

/** What is known about specs that the library made. It holds for any copy of one that has the same functions. */
export class SpecMap<T> {
  private readonly entries = new WeakMap<object, { value: T; latent?: object }>();

  set({ latent, logLikelihood }: Functions, value: T): void {
    this.entries.set(logLikelihood, { value, latent });
  }

  get({ latent, logLikelihood }: Functions): T | undefined {
    const entry = this.entries.get(logLikelihood);
    return entry?.latent === latent ? entry?.value : undefined;
  }
}
