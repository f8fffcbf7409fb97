/** The library's priors by name, for a file or a line of text. */
import type { Prior, PriorCall } from '../model/spec/types.js';
import type { Numbers } from '../support/arrays.js';
import { listOf } from '../support/words.js';
import * as priors from './priors.js';

const MAKERS = new Map(Object.entries(priors) as [string, (...args: Numbers[]) => Prior][]);

export function priorFrom({ name, args }: PriorCall): Prior {
  const make = MAKERS.get(name);
  if (!make)
    throw new TypeError(
      `There is no prior named ${name}. There are ${listOf([...MAKERS.keys()], Infinity)}.`,
    );
  if (args.length !== make.length)
    throw new TypeError(`The prior ${name} takes ${make.length} arguments, but was given ${args.length}.`);
  return make(...args);
}

function argumentsIn(text: string): Numbers[] | undefined {
  try {
    // JSON wants a zero before the point.
    return JSON.parse(`[${text.replace(/(?<!\d)\./g, '0.')}]`) as Numbers[];
  } catch {
    return undefined;
  }
}

/** Such as `normal(0, 1)`, or `normal([0, 0], [100, 1])` for a vector. */
export function parsePrior(text: string): Prior {
  const [, name, inside] = /^\s*(\w+)\s*\(([^()]*)\)\s*$/.exec(text) ?? [];
  const args = name === undefined ? undefined : argumentsIn(inside);
  if (!args) throw new TypeError(`${JSON.stringify(text.trim())} is not a prior such as normal(0, 1).`);
  return priorFrom({ name, args });
}
