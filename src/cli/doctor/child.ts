/** The process in which one backend is examined, so that a driver that crashes or hangs cannot stop the doctor. */
import '../quiet.js';
import type { BackendName } from '../../index.js';
import { messageOf } from '../failure.js';
import { examine } from './examine.js';

process.on('disconnect', () => process.exit());

try {
  await examine(process.argv[2] as BackendName, (message) => process.send?.(message));
} catch (error) {
  console.error(messageOf(error));
  process.exitCode = 1;
}
// After the messages before it, and without waiting for a driver's threads.
process.send?.('end', () => process.exit());
