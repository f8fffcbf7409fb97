import type { Tensor } from '@tensorflow/tfjs';
import type { Sheet } from './sheet.js';

/** The columns by their names in lower case, each with an element for each subject. */
export type Covariates = Readonly<Record<string, Tensor>>;

/** Each is read once, when it is first asked for. A name that is no column would otherwise fail later, with no hint of why. */
export function covariatesBy({ names }: Sheet, read: (column: string) => Tensor): Covariates {
  const known = new Map<string, Tensor>();
  return new Proxy(
    {},
    {
      get(_, name) {
        if (typeof name === 'symbol') return undefined;
        if (!names.includes(name))
          throw new TypeError(`there is no covariate ${name}. They are, in lower case, ${names.join(', ')}.`);
        return known.get(name) ?? known.set(name, read(name)).get(name);
      },
    },
  );
}
