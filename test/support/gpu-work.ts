/** What a call asks of WebGPU, as the webgpu project's environment counts it. */
export async function workOf(call) {
  const { gpuCounts } = globalThis;
  const before = { ...gpuCounts };
  await call();
  return Object.fromEntries(Object.entries(gpuCounts).map(([name, value]) => [name, value - before[name]]));
}
