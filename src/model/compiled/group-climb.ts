/**
 * One group's way to a mode, with a line search of its own, so that no other group can hold it back. Where a kink blocks
 * its step, it climbs along the kink, and then tries again to leave it.
 */

/** On the decrement. */
const TOLERANCE = 1e-7;

/** In prior sds, so that a climb keeps to the hill that it starts on. */
const LONGEST_STEP = 1;

const SHRINKING = 1 / 4;

/** A step is blocked once so little is promised, and it still does not rise. */
const LEAST_GAIN = 1e-4;

interface Step {
  readonly vector: Float64Array;
  readonly decrement: number;
}

interface Place {
  readonly z: Float64Array;
  readonly psi: number;
  readonly logMarginal: number;
  /** The group's part of θ. */
  readonly latent: Float64Array;
  readonly free: Step;
  readonly alongKink: Step;
}

export class Climb {
  hasEnded = false;
  /** The highest so far. There is none if the density is not finite at the start. */
  top?: Place;
  private isOnKink = false;
  private length = 1;

  /** It keeps its part of `z` at the point that it wants next. */
  constructor(
    private readonly z: Float64Array,
    private readonly group: number,
    private readonly size: number,
  ) {}

  /** Takes what `stepInGroups` gave at that point. */
  advance(outputs: readonly Float64Array[]): void {
    if (this.hasEnded) return;
    const place = this.placeFrom(outputs);
    const isFinite = Number.isFinite(place.logMarginal + place.free.decrement + place.alongKink.decrement);
    if (isFinite && place.psi > (this.top?.psi ?? -Infinity)) this.moveTo(place);
    else if (this.top) this.backOff(this.top);
    else this.hasEnded = true;
    if (!this.top) return;

    const { vector } = this.stepFrom(this.top);
    this.length = this.hasEnded ? 0 : Math.min(this.length, LONGEST_STEP / Math.hypot(...vector));
    this.partOf(this.z).set(this.top.z.map((value, i) => value + this.length * vector[i]));
  }

  private moveTo(place: Place): void {
    this.top = place;
    this.hasEnded = place.free.decrement < TOLERANCE;
    this.isOnKink &&= place.alongKink.decrement > LEAST_GAIN;
    this.length = Math.min(1, this.length / SHRINKING);
  }

  private backOff(top: Place): void {
    this.length *= SHRINKING;
    if (this.length * this.stepFrom(top).decrement > LEAST_GAIN) return;
    this.hasEnded = this.isOnKink || top.alongKink.decrement <= LEAST_GAIN;
    this.isOnKink = true;
    this.length = 1;
  }

  private stepFrom({ free, alongKink }: Place): Step {
    return this.isOnKink ? alongKink : free;
  }

  private placeFrom([psi, logMarginal, latent, ...steps]: readonly Float64Array[]): Place {
    const { group } = this;
    const stepOf = ([vector, decrement]: readonly Float64Array[]): Step => ({
      vector: this.partOf(vector).slice(),
      decrement: decrement[group],
    });
    return {
      z: this.partOf(this.z).slice(),
      psi: psi[group],
      logMarginal: logMarginal[group],
      latent: this.partOf(latent).slice(),
      free: stepOf(steps),
      alongKink: stepOf(steps.slice(2)),
    };
  }

  private partOf(all: Float64Array): Float64Array {
    return all.subarray(this.group * this.size, (this.group + 1) * this.size);
  }
}
