import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { ensureAdapter } from '../../scripts/software-adapter.js';

/** Says that a suite did not run, after the results so that it is seen. With REQUIRE_WEBGPU set, that is a failure. */
function reportMissing(message) {
  if (process.env.REQUIRE_WEBGPU) throw new Error(message);
  process.on('exit', () => console.error(`\nNOT RUN: ${message}\n`));
}

export function findAdapter() {
  if (ensureAdapter()) return true;
  reportMissing(
    'the webgpu suite, because Node found no WebGPU adapter. Install a GPU driver, or for a software adapter ' +
      "run `apt-get install chromium libvulkan1` or set VK_ICD_FILENAMES to Chromium's vk_swiftshader_icd.json.",
  );
  return false;
}

export function findChromium() {
  const onPath = ['chromium', 'chromium-browser', 'google-chrome'].flatMap((name) =>
    (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, name)),
  );
  const found = process.env.CHROMIUM ?? onPath.find(existsSync);
  if (!found)
    reportMissing(
      "the browser suite, because there is no Chromium. Install it, or set CHROMIUM to Chrome's path.",
    );
  return found;
}
