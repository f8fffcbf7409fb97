/** Results go to stdout, as text or JSON. Notes and progress go to stderr. */
import { SingleBar } from 'cli-progress';
import { labelled, type Note } from '../support/notes/note.js';
import { printable } from '../support/printing.js';
import type { Progress } from '../support/progress.js';
import { COMMAND } from './vocabulary.js';

/** What a terminal that shows both streams has shown already. */
const shown = new Set<string>();

export function note(text: string): void {
  if (process.stdout.isTTY && process.stderr.isTTY) shown.add(text);
  console.error(text.split('\n').map(printable).join('\n'));
}

export const unshown = (notes: readonly Note[]): Note[] =>
  notes.filter((each) => !shown.has(labelled(each, COMMAND)));

export function printResult(
  json: boolean | undefined,
  result: object,
  text: string,
  notes: readonly Note[] = [],
): void {
  console.log(
    json
      ? JSON.stringify(result, undefined, 2)
      : [text, ...unshown(notes).map((each) => printable(labelled(each, COMMAND)))].join('\n\n'),
  );
}

/** Shows a bar, on a terminal only, for as long as the work takes. */
export async function withProgressBar<T>(
  label: string,
  work: (onProgress: (progress: Progress) => void) => Promise<T>,
): Promise<T> {
  const bar = new SingleBar({
    format: `${label} [{bar}] {percentage}%  {duration_formatted}`,
    clearOnComplete: true,
    gracefulExit: false,
    linewrap: true,
  });
  bar.start(1, 0);
  try {
    return await work(({ completed, total }) => bar.update(completed / total));
  } finally {
    bar.stop();
  }
}

/** Ctrl-C asks the run to stop and keep what it has. A second one is left to end the process. */
export function interruption(): AbortSignal {
  const controller = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM']) process.once(name, () => controller.abort());
  return controller.signal;
}
