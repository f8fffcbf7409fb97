import { TestEnvironment } from 'jest-environment-node';
import { create, globals } from 'webgpu';

// One per process, never dropped: Node crashes if it is collected while a device is in use. The option is the library's own.
const gpu = create(['disable-dawn-features=use_vulkan_zero_initialize_workgroup_memory_extension']);

/** Counted at WebGPU's own interface, so the library cannot miscount. */
const gpuCounts = { dispatches: 0, submits: 0, readBacks: 0, bytesRead: 0, liveBuffers: 0 };

function count(type, method, update) {
  const original = type.prototype[method];
  type.prototype[method] = function (...args) {
    update(this);
    return original.apply(this, args);
  };
}

count(globals.GPUComputePassEncoder, 'dispatchWorkgroups', () => gpuCounts.dispatches++);
count(globals.GPUQueue, 'submit', () => gpuCounts.submits++);
count(globals.GPUDevice, 'createBuffer', () => gpuCounts.liveBuffers++);
count(globals.GPUBuffer, 'destroy', () => gpuCounts.liveBuffers--);
count(globals.GPUBuffer, 'mapAsync', (buffer) => {
  gpuCounts.readBacks++;
  gpuCounts.bytesRead += buffer.size;
});

/** Dawn polls without pause while it waits, on a core that a software adapter needs. So each turn of the event loop then naps. */
function napDuring(type, method) {
  const original = type.prototype[method];
  const never = new Int32Array(new SharedArrayBuffer(4));
  let pending = 0;
  let turn = undefined;
  const nap = () => {
    Atomics.wait(never, 0, 0, 0.5);
    turn = setImmediate(nap).unref();
  };
  type.prototype[method] = function (...args) {
    const result = original.apply(this, args);
    if (pending++ === 0) turn = setImmediate(nap).unref();
    return result.finally(() => --pending === 0 && clearImmediate(turn));
  };
}

napDuring(globals.GPUBuffer, 'mapAsync');
napDuring(globals.GPUQueue, 'onSubmittedWorkDone');
napDuring(globals.GPUDevice, 'createComputePipelineAsync');

const devices = [];
const { requestDevice } = globals.GPUAdapter.prototype;
globals.GPUAdapter.prototype.requestDevice = async function (...args) {
  devices.push(await requestDevice.apply(this, args));
  return devices.at(-1);
};

export default class extends TestEnvironment {
  async setup() {
    await super.setup();
    Object.assign(this.global, globals, { navigator: { gpu }, gpuCounts });
  }

  /** Each suite opens its own device. Left open, they and their compiled shaders would pile up in the worker. */
  async teardown() {
    for (const device of devices.splice(0)) device.destroy();
    await super.teardown();
  }
}
