/** Bytes to text, however the file was saved. */
import { DataError } from '../support/lazy.js';
import { advised, noteOf, type Note } from '../support/notes/note.js';

const startsWith = (bytes: Uint8Array, ...mark: number[]): boolean =>
  mark.every((byte, i) => bytes[i] === byte);

function declaredBy(bytes: Uint8Array): string | undefined {
  if (startsWith(bytes, 0xff, 0xfe)) return 'utf-16le';
  if (startsWith(bytes, 0xfe, 0xff)) return 'utf-16be';
  if (startsWith(bytes, 0xef, 0xbb, 0xbf)) return 'utf-8';
  // Digits and delimiters in UTF-16 have a zero for every other byte.
  const [even, odd] = [0, 1].map(
    (side) => bytes.subarray(0, 4000).filter((byte, i) => i % 2 === side && byte === 0).length,
  );
  return even + odd < Math.min(bytes.length, 4000) / 8 ? undefined : odd > even ? 'utf-16le' : 'utf-16be';
}

function decodeAs(bytes: Uint8Array, encoding: string): string {
  const decoder = new TextDecoder(encoding, { fatal: true });
  // Streaming avoids a shortcut in some Node versions that reads Windows-1252 as Latin-1.
  return decoder.decode(bytes, { stream: true }) + decoder.decode();
}

export function decodeText(
  bytes: Uint8Array,
  file: string,
  encoding: string | undefined,
): { text: string; notes: Note[] } {
  if (
    startsWith(bytes, 0x50, 0x4b, 3, 4) ||
    startsWith(bytes, 0xd0, 0xcf, 0x11, 0xe0) ||
    startsWith(bytes, 0x1f, 0x8b)
  ) {
    throw new DataError(`${file} is an old workbook or an archive, not text. Save it as .xlsx or CSV.`);
  }
  const chosen = encoding ?? declaredBy(bytes);
  const notes: Note[] = [];
  let text: string;
  try {
    text = decodeAs(bytes, chosen ?? 'utf-8');
  } catch (cause) {
    const refusal = (finding: string): Error =>
      advised(new DataError(finding, { cause }), 'unknown-encoding');
    if (chosen) throw refusal(`${file} cannot be read as ${chosen}.`);
    const lines = new TextDecoder().decode(bytes).split('\n');
    // Code pages seldom spell valid UTF-8 by chance.
    if (lines.some((line) => /[\u00a0-\ufffc]/.test(line) && !line.includes('\ufffd'))) {
      const row = 1 + lines.findIndex((line) => line.includes('\ufffd'));
      throw refusal(`${file}, row ${row}: this is not UTF-8, though other rows are.`);
    }
    notes.push(
      noteOf(
        'encoding-guessed',
        `${file} is not UTF-8, and was read as Windows-1252, so names may look wrong.`,
      ),
    );
    text = decodeAs(bytes, 'windows-1252');
  }
  if (text.includes('\0')) {
    const row = text.slice(0, text.indexOf('\0')).split('\n').length;
    throw new DataError(
      `${file}, row ${row}: there is a zero byte, so this is not plain text. Save it as CSV in UTF-8.`,
    );
  }
  // Joined files carry marks within, and old DOS files end in Ctrl-Z.
  const plain = text
    .replaceAll('\ufeff', '')
    .replaceAll('\u001a', '')
    .replace(/\r*\n|[\r\u0085\u2028]/g, '\n')
    .normalize();
  return { text: plain, notes };
}
