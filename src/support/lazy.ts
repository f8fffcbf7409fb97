/** Columns of a file are read only when they are used, so that the others may hold anything. */

/** A fault in a user's file. Its message already says where, so nothing is put in front of it. */
export class DataError extends Error {}

const UNREADABLE = Symbol('unreadable');

/** A value that can be copied from object to object, but throws when it is looked into. */
function unreadable(error: DataError): object {
  const fail = (): never => {
    throw error;
  };
  return new Proxy([], { get: fail, ownKeys: fail, has: (_, key) => key === UNREADABLE || fail() });
}

/** An object whose properties are read when they are first asked for. */
export function lazily<T>(readers: Iterable<readonly [string, () => T]>): Record<string, T> {
  const record = {};
  for (const [name, read] of readers) {
    let value: T | object | undefined;
    const get = (): unknown => {
      try {
        return (value ??= read());
      } catch (error) {
        if (!(error instanceof DataError)) throw error;
        return (value = unreadable(error));
      }
    };
    Object.defineProperty(record, name, { get, enumerable: true, configurable: true });
  }
  return record;
}

/** Whether the property is one of those, or a copy of one that could not be read. */
export function isLazy(record: object, key: string): boolean {
  const property = Object.getOwnPropertyDescriptor(record, key);
  const value: unknown = property?.value;
  return property?.get !== undefined || (Array.isArray(value) && UNREADABLE in value);
}
