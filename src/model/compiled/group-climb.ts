/** One group's way to a mode, with a line search of its own, so that no other group can hold it back. */

/** On the decrement. The solver takes the last steps. */
const TOLERANCE = 1e-7;

/** In prior sds, so that a climb keeps to the hill that it starts on. */
const LONGEST_STEP = 1;

const SHRINKING = 1 / 4;

/** A climb is at a kink when a step that promises so little does not rise. */
const LEAST_GAIN = 1e-9;

/** Climbs whose heights differ by less are at the same place. */
const SAME_HEIGHT = 1e-4;

export class Climb {
  ending?: 'mode' | 'kink' | 'invalid';
  /** The group's part of θ, at the highest point so far. */
  latent: Float64Array = new Float64Array(0);
  private psi = -Infinity;
  private logMarginal = -Infinity;
  private decrement = Infinity;
  private from: Float64Array = new Float64Array(0);
  private step: Float64Array = new Float64Array(0);
  private length = 1;

  /** It keeps its part of `z` at the point that it wants next. */
  constructor(
    private readonly z: Float64Array,
    private readonly group: number,
    private readonly size: number,
  ) {}

  /** Takes what `stepInGroups` gave at that point. */
  advance([psi, logMarginal, decrement, step, latent]: readonly Float64Array[]): void {
    if (this.ending) return;
    const { group } = this;
    const trial = this.partOf(this.z);
    if (psi[group] > this.psi && Number.isFinite(logMarginal[group] + decrement[group])) {
      this.psi = psi[group];
      this.logMarginal = logMarginal[group];
      this.decrement = decrement[group];
      this.from = trial.slice();
      this.step = this.partOf(step).slice();
      this.latent = this.partOf(latent).slice();
      this.length = Math.min(1, this.length / SHRINKING, LONGEST_STEP / Math.hypot(...this.step));
      if (this.decrement < TOLERANCE) this.ending = 'mode';
    } else {
      this.length *= SHRINKING;
      if (this.psi === -Infinity) this.ending = 'invalid';
      else if (this.length * this.decrement < LEAST_GAIN) this.ending = 'kink';
    }
    const length = this.ending ? 0 : this.length;
    this.from.forEach((value, i) => (trial[i] = value + length * this.step[i]));
  }

  /** Modes are ranked by their mass, so the log marginal has no jump where one takes over. Other ends have only a height. */
  isBetterThan(other: Climb): boolean {
    if (this.ending === 'mode' && other.ending === 'mode') return this.logMarginal > other.logMarginal;
    return this.psi - other.psi > (this.ending === 'mode' ? -SAME_HEIGHT : SAME_HEIGHT);
  }

  private partOf(all: Float64Array): Float64Array {
    return all.subarray(this.group * this.size, (this.group + 1) * this.size);
  }
}
