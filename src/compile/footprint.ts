import { deviceError, type DeviceTraits } from '../../kernels/device.js';
import { sum } from '../support/statistics.js';

/** The elements that a machine needs: in arrays that all proposals share, and in arrays that each has. */
export interface Footprint {
  readonly shared: readonly number[];
  readonly each: readonly number[];
}

const megabytes = (elements: number, { precision }: DeviceTraits): string =>
  `${Math.ceil((elements * precision) / 2 ** 23).toLocaleString('en')} MB`;

/** Throws if not even one proposal fits the device. */
export function assertFits(device: DeviceTraits, { shared, each }: Footprint): void {
  const all = [...shared, ...each];
  for (const [needed, limit, where] of [
    [sum(all), device.limits.total, 'in all'],
    [Math.max(...all), device.limits.tensor, 'in one buffer'],
  ] as const) {
    if (needed <= limit) continue;
    const need = `needs at least ${megabytes(needed, device)} ${where}`;
    const allowed = megabytes(limit, device);
    const error = new RangeError(
      `The model ${need}, and backend '${device.name}' allows ${allowed}. ` +
        'Use fewer latent values, or a diagonal or block-diagonal covariance.',
    );
    throw deviceError(error, `it allows ${allowed}, and the model ${need}`);
  }
}
