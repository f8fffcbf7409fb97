import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

const OFFLINE =
  '--disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync';
const SOFTWARE_WEBGPU =
  '--enable-unsafe-webgpu --enable-features=Vulkan --use-vulkan=swiftshader --use-webgpu-adapter=swiftshader --use-angle=swiftshader';

/** @param {boolean} withWebGpu */
export const chromiumFlags = (withWebGpu) =>
  `${OFFLINE} ${withWebGpu ? SOFTWARE_WEBGPU : '--disable-gpu'}`.split(' ');

export function chromiumPath() {
  const onPath = ['chromium', 'chromium-browser', 'google-chrome'].flatMap((name) =>
    (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, name)),
  );
  return process.env.CHROMIUM ?? onPath.find(existsSync);
}
