import { spawnSync } from 'node:child_process';
import { chromiumPath } from '../../scripts/chromium.js';
import { ensureAdapter } from '../../scripts/software-adapter.js';

/** Says that a suite did not run, after the results so that it is seen. With `variable` set, that is a failure. */
function reportMissing(message, variable = 'REQUIRE_WEBGPU') {
  if (process.env[variable]) throw new Error(message);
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

export function findDeno() {
  const deno = process.env.DENO ?? 'deno';
  if (spawnSync(deno, ['--version']).status === 0) return deno;
  reportMissing(
    "the reference cases on Deno's WebGPU. Install Deno or set DENO to its path, and without a GPU run `apt-get install mesa-vulkan-drivers`.",
    'REQUIRE_DENO',
  );
  return undefined;
}

export function findChromium() {
  const found = chromiumPath();
  if (!found)
    reportMissing(
      "the browser suite, because there is no Chromium. Install it, or set CHROMIUM to Chrome's path.",
    );
  return found;
}

export function findTfjsNode() {
  // TensorFlow logs each matrix that is not positive definite. Workers inherit this.
  process.env.TF_CPP_MIN_LOG_LEVEL ??= '3';
  const probe = "require.resolve('@tensorflow/tfjs-node/lib/napi-v8/tfjs_binding.node')";
  if (spawnSync(process.execPath, ['-e', probe]).status === 0) return true;
  reportMissing(
    'the tensorflow suite, because tfjs-node is not installed. Run `npm run setup:tfjs-node`.',
    'REQUIRE_TENSORFLOW',
  );
  return false;
}

export function findBlas() {
  const library =
    process.platform === 'darwin'
      ? '/System/Library/Frameworks/Accelerate.framework/Accelerate'
      : 'libopenblas.so.0';
  if (spawnSync(process.execPath, ['-e', `require('koffi').load('${library}')`]).status === 0) return true;
  reportMissing('the suites with a native BLAS. Run `apt-get install libopenblas0-pthread`.', 'REQUIRE_BLAS');
  return false;
}

export function findR() {
  if (
    spawnSync('Rscript', [
      '-e',
      'stopifnot(nzchar(system.file(package = "rstan")), nzchar(system.file(package = "posterior")))',
    ]).status === 0
  )
    return true;
  reportMissing(
    "the test that R reads the command's files. Run `apt-get install r-cran-rstan r-cran-posterior`.",
    'REQUIRE_R',
  );
  return false;
}
