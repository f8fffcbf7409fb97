#!/usr/bin/env node
import './quiet.js';
import { CommanderError } from 'commander';
import { createRequire } from 'node:module';
import { EXIT, Failure, messageOf } from './failure.js';
import { programFor } from './program.js';
import { note } from './terminal.js';

const { version } = createRequire(import.meta.url)('tfjs-laplace/package.json') as { version: string };

// `console.log` would swallow this. A reader that has gone away, as `head` does, is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code === 'EPIPE') return;
  note(`Error: cannot write the output: ${error.message}`);
  process.exit(EXIT.cannotWrite);
});

try {
  await programFor(version, (code) => (process.exitCode = code)).parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? EXIT.success : EXIT.badInput;
  } else {
    const message = messageOf(error);
    note(`Error: ${message}`);
    if (process.argv.includes('--json')) console.log(JSON.stringify({ status: 'error', message }));
    process.exitCode = error instanceof Failure ? error.exitCode : EXIT.failedFit;
  }
}
