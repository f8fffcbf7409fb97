import { existsSync } from 'node:fs';
import { spawnSync } from 'node:child_process';

const SWIFTSHADER = '/usr/lib/chromium/vk_swiftshader_icd.json';

const PROBE = `const gpu = (await import('webgpu')).create([]); process.exit((await gpu.requestAdapter()) ? 0 : 1);`;

// In a process of its own, because the Vulkan loader reads its settings once.
const probe = (env) =>
  spawnSync(process.execPath, ['--input-type=module', '-e', PROBE], { env }).status === 0;

/**
 * Whether Node can reach a WebGPU adapter. Where there is no GPU, this points the process at Chromium's software one.
 * @returns {boolean}
 */
export function ensureAdapter() {
  if (probe(process.env)) return true;
  if (process.env.VK_ICD_FILENAMES || !existsSync(SWIFTSHADER)) return false;
  process.env.VK_ICD_FILENAMES = SWIFTSHADER;
  return probe(process.env);
}
