/** Makes the adapter misbehave as a real driver might. */
import { openDevice } from './backend.js';

async function loseDevice() {
  const { device } = (await openDevice()).backend;
  device.destroy();
  await device.lost;
}

/** Runs work on a new device, with a spy in place. */
export async function withSpy(install, work) {
  await loseDevice();
  const spy = install();
  try {
    await work();
  } finally {
    spy.mockRestore();
    await loseDevice();
  }
}

/** Runs work during which every shader is changed on its way to the driver. */
export function withShaders(change, work) {
  const create = GPUDevice.prototype.createShaderModule;
  const install = () =>
    jest.spyOn(GPUDevice.prototype, 'createShaderModule').mockImplementation(function ({ code }) {
      return create.call(this, { code: change(code) });
    });
  return withSpy(install, work);
}
