/** The machine, and the commands that install libraries on it. */
import { readFileSync } from 'node:fs';
import { cpus, release, totalmem, type } from 'node:os';
import { coreCount } from '../../../kernels/host.js';

/** By the `ID` or `ID_LIKE` in os-release. The Vulkan drivers are Mesa's, for AMD and Intel. */
const PACKAGES = {
  debian: {
    install: 'apt-get install',
    blas: 'libopenblas0-pthread',
    vulkan: 'libvulkan1 mesa-vulkan-drivers',
  },
  fedora: { install: 'dnf install', blas: 'openblas-threads', vulkan: 'vulkan-loader mesa-vulkan-drivers' },
  alpine: { install: 'apk add', blas: 'openblas', vulkan: 'vulkan-loader mesa-vulkan-ati mesa-vulkan-intel' },
  arch: { install: 'pacman -S', blas: 'openblas', vulkan: 'vulkan-icd-loader vulkan-radeon vulkan-intel' },
  suse: {
    install: 'zypper install',
    blas: 'libopenblas_pthreads0',
    vulkan: 'libvulkan1 libvulkan_radeon libvulkan_intel',
  },
};

function osRelease(): string {
  try {
    return readFileSync('/etc/os-release', 'utf8');
  } catch {
    return '';
  }
}

const valueIn = (text: string, key: string): string =>
  new RegExp(`^${key}=["']?([^"'\\n]*)`, 'm').exec(text)?.[1] ?? '';

/** None on a system that is not known. */
export function installCommands(library: 'blas' | 'vulkan', system = osRelease()): string[] {
  const names = `${valueIn(system, 'ID')} ${valueIn(system, 'ID_LIKE')}`.split(' ');
  const family = names.find((name): name is keyof typeof PACKAGES => Object.hasOwn(PACKAGES, name));
  return family ? [`sudo ${PACKAGES[family].install} ${PACKAGES[family][library]}`] : [];
}

export const describeHost = () => ({
  node: process.versions.node,
  system: valueIn(osRelease(), 'PRETTY_NAME') || `${type()} ${release()}`,
  architecture: process.arch,
  processor: cpus()[0]?.model.trim() ?? 'unknown processor',
  cores: coreCount(),
  memoryGb: Math.round(totalmem() / 2 ** 30),
});
