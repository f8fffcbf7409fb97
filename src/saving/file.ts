/** The text of a saved fit. */
import type { Optimum } from '../fit/optimum.js';
import type { ModelOptions } from '../model/spec/types.js';
import { misuse } from '../support/checks.js';
import { digestOfText } from '../support/digest.js';
import { DataError } from '../support/lazy.js';
import type { SavedDraws } from './draws.js';
import { fromJson, toJson } from './json.js';
import type { Recipe } from './recipe.js';
import type { Signature } from './signature.js';

const KIND = 'tfjs-laplace fit';
const FORMAT = 1;

export interface Contents {
  /** Left out if the model needs its spec. */
  readonly recipe?: Recipe;
  /** The model's options that can change a result. */
  readonly solving: Pick<ModelOptions, 'solver' | 'curvature' | 'seed' | 'tolerance' | 'maxIterations'>;
  readonly signature: Signature;
  readonly optimum?: Optimum;
  readonly draws?: SavedDraws;
}

/** The notice comes first, where a person who opens the file sees it. */
export function textOf(notice: string, contents: Contents): string {
  const body = toJson(contents);
  const head = { kind: KIND, format: FORMAT, notice, digest: digestOfText(body) };
  const lines = Object.entries(head).map(([key, value]) => `  "${key}": ${JSON.stringify(value)},`);
  return ['{', ...lines, `  "contents": ${body}`, '}', ''].join('\n');
}

export function contentsOf(text: unknown): { notice: string; contents: Contents } {
  if (typeof text !== 'string') throw misuse("loadFit's first argument", 'the text that saveFit gave', text);
  const damage = 'The saved fit is damaged: it was cut short or changed after it was saved.';
  const stranger = 'This is not a fit that tfjs-laplace saved.';
  let file: { kind?: unknown; format?: unknown; notice: string; digest?: unknown; contents: Contents } | null;
  try {
    file = fromJson(text.replace(/^\ufeff/, '')) as typeof file;
  } catch (cause) {
    throw new DataError(text.slice(0, 200).includes(KIND) ? damage : stranger, { cause });
  }
  if (file?.kind !== KIND) throw new DataError(stranger);
  if (file.format !== FORMAT)
    throw new DataError(`The saved fit has format ${String(file.format)}, which needs a later tfjs-laplace.`);
  if (!file.contents || file.digest !== digestOfText(toJson(file.contents))) throw new DataError(damage);
  return file;
}
