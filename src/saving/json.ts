/** JSON that keeps what plain JSON loses: numbers that are not finite, dates and big integers. */

const tagOf = (value: unknown): string => Object.prototype.toString.call(value).slice(8, -1);

function tagged(this: Record<string, unknown>, key: string, value: unknown): unknown {
  // A date has become text by now.
  const original = this[key];
  if (tagOf(original) === 'Date') return { $date: String(Number(original)) };
  if (typeof value === 'bigint') return { $bigint: String(value) };
  if (typeof value === 'number' && !Number.isFinite(value)) return { $number: String(value) };
  return ArrayBuffer.isView(value) ? Array.from(value as Float64Array) : value;
}

function untagged(_: string, value: unknown): unknown {
  const { $date, $bigint, $number } = (value ?? {}) as Record<string, unknown>;
  if (typeof $date === 'string') return new Date(Number($date));
  if (typeof $bigint === 'string') return BigInt($bigint);
  return typeof $number === 'string' ? Number($number) : value;
}

export const toJson = (value: unknown): string => JSON.stringify(value, tagged);

/** Typed arrays come back as plain ones. */
export const fromJson = (text: string): unknown => JSON.parse(text, untagged);
