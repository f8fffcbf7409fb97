/** Finds WebGPU and starts tfjs's backend on it, without making that the active backend. */
import * as tf from '@tensorflow/tfjs';
import type { WebGPUBackend } from '@tensorflow/tfjs-backend-webgpu';
import { engineInternals } from '../engine.js';
import { deviceOf, type WebGpuDevice } from './device.js';

interface DawnPackage {
  create(options: string[]): GPU;
  globals: object;
}

/** Fields that are newer than the WebGPU types that tfjs ships. */
type Adapter = GPUAdapter & { info?: GPUAdapterInfo & { isFallbackAdapter?: boolean } };

const host = globalThis as {
  navigator?: { gpu?: GPU; userAgent?: string };
  process?: { versions?: { node?: string } };
};

const requestAdapter = async (): Promise<Adapter | null> =>
  (await host.navigator?.gpu?.requestAdapter({ powerPreference: 'high-performance' })) ?? null;

function describe({ info, isFallbackAdapter }: Adapter): { name: string; software: boolean } {
  // Deno gives the vendor and device as PCI numbers, and their name in the description.
  const words = [info?.vendor, info?.architecture, info?.device].filter(
    (word) => word && !/^(0x)?[\da-f]*\d[\da-f]*$/i.test(word),
  );
  const name = words.join(' ') || info?.description || 'unnamed adapter';
  const software =
    Boolean(info?.isFallbackAdapter ?? isFallbackAdapter) ||
    /swiftshader|llvmpipe|lavapipe|basic render|software/i.test(`${name} ${info?.description ?? ''}`);
  return { name, software };
}

export async function hasHardwareAdapter(): Promise<boolean> {
  const adapter = await requestAdapter();
  return adapter !== null && !describe(adapter).software;
}

/** Dawn then clears workgroup memory by a loop of its own. SwiftShader's way takes a second to compile for each shader. */
const DAWN_OPTIONS = ['disable-dawn-features=use_vulkan_zero_initialize_workgroup_memory_extension'];

async function loadDawn(): Promise<void> {
  if (!host.process?.versions?.node) {
    throw new Error(
      "Backend 'webgpu' needs a browser with WebGPU, such as Chrome, on an https or localhost page.",
    );
  }
  // Through a variable, so that bundlers leave the native package alone.
  const specifier = 'webgpu';
  let dawn: DawnPackage;
  try {
    dawn = (await import(/* @vite-ignore */ /* webpackIgnore: true */ specifier)) as DawnPackage;
  } catch (cause) {
    throw new Error("On Node, backend 'webgpu' needs the webgpu package: npm install webgpu", { cause });
  }
  Object.assign(globalThis, dawn.globals);
  // Node 20 has no navigator, and other libraries take any that they find to have a userAgent.
  host.navigator ??= { userAgent: `Node.js/${host.process.versions.node}` };
  // tfjs looks for it here. That also keeps it alive: Node crashes if it is collected while in use.
  host.navigator.gpu = dawn.create(DAWN_OPTIONS);
}

async function startBackend(adapter: Adapter): Promise<WebGPUBackend> {
  const wasRegistered = tf.findBackendFactory('webgpu') !== null;
  const { WebGPUBackend } = await import('@tensorflow/tfjs-backend-webgpu');
  const registration = engineInternals().registryFactory.webgpu;
  // That import makes webgpu tfjs's first choice, which would break a program that has not picked a backend.
  if (registration && !wasRegistered) registration.priority = -1;
  const factory = tf.findBackendFactory('webgpu');
  if (factory) return (await factory()) as WebGPUBackend;
  // The package was first imported before there was a `navigator.gpu`, and so registered nothing.
  const { maxBufferSize, maxStorageBufferBindingSize } = adapter.limits;
  const device = await adapter.requestDevice({
    requiredLimits: { maxBufferSize, maxStorageBufferBindingSize },
  });
  return new WebGPUBackend(device, adapter.info);
}

async function loadedAdapter(): Promise<Adapter | null> {
  if (!host.navigator?.gpu) await loadDawn();
  return requestAdapter();
}

/** With what a bug report needs to know of it. */
export async function findAdapter(): Promise<
  { name: string; software: boolean; details: object } | undefined
> {
  const adapter = await loadedAdapter();
  if (!adapter) return undefined;
  const { vendor, architecture, device, description } = adapter.info ?? {};
  const { maxBufferSize, maxStorageBufferBindingSize } = adapter.limits;
  const details = { vendor, architecture, device, description, maxBufferSize, maxStorageBufferBindingSize };
  return { ...describe(adapter), details };
}

let started: WebGPUBackend | undefined;

async function connect(): Promise<WebGpuDevice> {
  const engine = engineInternals();
  const adapter = await loadedAdapter();
  if (!adapter) {
    throw new Error(
      "Backend 'webgpu' found no adapter. Install your GPU's driver (Vulkan on Linux) or use the float64 backend. " +
        "For a software adapter on Linux, set VK_ICD_FILENAMES to Chromium's vk_swiftshader_icd.json.",
    );
  }
  let backend = [engine.registry.webgpu as WebGPUBackend | undefined, started].find(
    (known) => known && deviceOf(known).errors.lost === undefined,
  );
  if (!backend) {
    backend = started = await startBackend(adapter);
    // A later `tf.setBackend('webgpu')` then shares this device.
    if (engine.registryFactory.webgpu && engine.backendName !== 'webgpu') engine.registry.webgpu = backend;
  }
  const { name, software } = describe(adapter);
  const device = deviceOf(backend);
  device.description = software ? `${name} (software adapter)` : name;
  return device;
}

let connecting: Promise<WebGpuDevice> | undefined;

/** The device that tfjs already has, or a new one if there is none or it was lost. */
export function webGpuDevice(): Promise<WebGpuDevice> {
  return (connecting ??= connect().finally(() => (connecting = undefined)));
}
