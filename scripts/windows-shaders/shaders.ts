/** The shaders that the self-test and the reference cases would give a driver. */
import { programsOf } from '../../benchmarks/critical-path.js';
import { webGpuDevice } from '../../kernels/webgpu/connect.js';
import { dispatchesOf } from '../../kernels/webgpu/dispatches.js';
import { sourceOf } from '../../kernels/webgpu/shader.js';
import type { Program } from '../../kernels/program.js';
import { loadCase } from '../../reference/load.js';
import { specOf } from '../../reference/models.js';
import { faultOf } from '../../src/model/compiled/self-test.js';

/** By a name that says where each was first met. Every phase counts, so every solver and a warm start do. */
export async function shadersOf(cases: readonly string[]): Promise<Map<string, string>> {
  const names = new Map<string, string>();
  function add(origin: string, programs: readonly Program[]): void {
    for (const source of programs.flatMap(dispatchesOf).map(sourceOf))
      if (!names.has(source)) names.set(source, `${origin}-${names.size}`);
  }

  const device = await webGpuDevice();
  device.prepare = (programs) => Promise.resolve(add('self-test', programs));
  await faultOf(device);
  device.prepare = () => Promise.resolve();
  for (const name of cases) add(name, (await programsOf(specOf(loadCase(name)))).programs);
  return new Map([...names].map(([source, name]) => [name, source]));
}
