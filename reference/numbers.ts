/** Park and Miller's minimal generator, and Box and Muller's normals. */
export class Numbers {
  constructor(private state: number) {}

  uniform(): number {
    this.state = (this.state * 48271) % 2147483647;
    return this.state / 2147483647;
  }

  normal(): number {
    const radius = Math.sqrt(-2 * Math.log(this.uniform()));
    return radius * Math.cos(2 * Math.PI * this.uniform());
  }

  /** A Poisson count whose rate is `mean` times a gamma of shape 2 and mean 1. */
  negativeBinomial(mean: number): number {
    const rate = (mean * -Math.log(this.uniform() * this.uniform())) / 2;
    let count = 0;
    for (let time = -Math.log(this.uniform()); time < rate; time -= Math.log(this.uniform())) count++;
    return count;
  }
}
