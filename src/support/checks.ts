/** Checks on arguments. Each error names the argument, what was expected and what came. */

export function describe(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'function') return 'a function';
  if (typeof value !== 'object' || value === null) return String(value);
  if ('dataId' in value && 'shape' in value) return `a tensor of shape [${String(value.shape)}]`;
  if ('then' in value) return 'a promise';
  return isList(value) ? `an array of length ${value.length}` : 'an object';
}

export function misuse(name: string, expected: string, got: unknown): TypeError {
  return new TypeError(`${name} must be ${expected}, but got ${describe(got)}.`);
}

export const isList = (value: unknown): value is ArrayLike<unknown> =>
  Array.isArray(value) || (ArrayBuffer.isView(value) && 'length' in value);

export function checkObject(name: string, value: unknown): asserts value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null || isList(value) || 'then' in value) {
    throw misuse(name, 'an object', value);
  }
}

/** A misspelt key would otherwise be ignored in silence. */
export function checkKeys(name: string, value: unknown, allowed: readonly string[]): void {
  checkObject(name, value);
  for (const key of Object.keys(value)) {
    if (allowed.includes(key)) continue;
    throw new TypeError(
      `${name} has an unknown key ${describe(key)}. It takes: ${allowed.join(', ') || 'none'}.`,
    );
  }
}

export type Check = (name: string, value: unknown) => void;

export const satisfying =
  (expected: string, holds: (value: unknown) => boolean): Check =>
  (name, value) => {
    if (!holds(value)) throw misuse(name, expected, value);
  };

export const wholeFrom = (lowest: number): Check =>
  satisfying(
    `a whole number of at least ${lowest}`,
    (value) => Number.isSafeInteger(value) && Number(value) >= lowest,
  );

export const oneOf = (choices: readonly string[]): Check =>
  satisfying(`one of ${choices.map(describe).join(', ')}`, (value) => choices.includes(value as string));

export const positive = satisfying(
  'a positive number',
  (value) => Number.isFinite(value) && Number(value) > 0,
);
export const probability = satisfying(
  'a number between 0 and 1',
  (p) => typeof p === 'number' && p > 0 && p < 1,
);
export const number = satisfying('a number', (value) => typeof value === 'number' && !Number.isNaN(value));
export const boolean = satisfying('true or false', (value) => typeof value === 'boolean');
export const callable = satisfying('a function', (value) => typeof value === 'function');
export const seed = satisfying('a whole number', Number.isSafeInteger);
/** For values that are checked where they are read. */
export const anything: Check = () => undefined;

export const WATCHING = {
  signal: satisfying(
    'an AbortSignal',
    (value) => typeof (value as AbortSignal | null)?.throwIfAborted === 'function',
  ),
  onProgress: callable,
};

/** Checks each entry that is given, and that there are no others. */
export function checkOptions(name: string, options: unknown, checks: Record<string, Check>): void {
  checkKeys(name, options, Object.keys(checks));
  for (const [key, value] of Object.entries(options as object)) {
    if (value !== undefined) checks[key](`${name}.${key}`, value);
  }
}
