/** Short digests, by which results know that they come from the same data. They are FNV-1a. */

function digestOfBytes(bytes: Uint8Array): string {
  let hash = 0x811c9dc5;
  for (let i = 0; i < bytes.length; i++) hash = Math.imul(hash ^ bytes[i], 0x01000193);
  return (hash >>> 0).toString(16);
}

/** Of values rounded to single precision, so that the way they were computed does not matter. */
export const digestOf = (values: Float32Array): string => digestOfBytes(new Uint8Array(values.buffer));

export const digestOfText = (text: string): string => digestOfBytes(new TextEncoder().encode(text));
