/** What a bootstrap records of each refit, by the names in tables. */
import { inUserOrder } from '../../fit/delta-method.js';
import type { ModelParts, Result } from '../../model/compiled/parts.js';
import { Derived, type Definition } from '../../model/prediction/derived.js';
import { Unconstrained, type Element } from '../../model/spec/unconstrained.js';
import { compileCoefficients } from '../../regression/coefficients.js';
import { formulasOf } from '../../regression/formula-model.js';
import { subscripts } from '../../support/arrays.js';
import { describe } from '../../support/checks.js';
import { heldIn } from '../simulation/simulator.js';

export class Quantities {
  /** The coefficients under REML, the hyperparameters, and the user's own. */
  readonly names: readonly string[];
  private readonly elements: readonly Element[];
  private readonly coefficients?: Derived;
  private readonly derived?: Derived;

  /** `parts` is the shared model, so the user's function sees each replicate's own data. */
  constructor(
    private readonly parts: ModelParts,
    define?: Definition,
  ) {
    const formulas = formulasOf(parts.spec);
    this.elements = new Unconstrained(parts.hyper).elements;
    this.coefficients =
      formulas?.main.reml && formulas.coefficientNames.length > 0 ? compileCoefficients(parts) : undefined;
    this.derived = define && new Derived(parts, define, parts.data);
    this.names = [
      ...((this.coefficients && formulas?.coefficientNames) ?? []),
      ...this.elements.map(({ name }) => name),
      ...this.derivedNames(),
    ];
    const repeated = this.names.find((name, i) => this.names.indexOf(name) < i);
    if (repeated !== undefined)
      throw new TypeError(
        `Two quantities are both named ${describe(repeated)}. Give the derived one another name.`,
      );
  }

  async at(solution: Result): Promise<number[]> {
    const { coefficients, derived } = this;
    const ofHyper = this.elements.map(({ index }) => solution.hyper[index]);
    if (!coefficients && !derived) return ofHyper;
    const point = inUserOrder(this.parts, solution);
    const before = coefficients ? await this.valuesOf(coefficients, point, solution) : [];
    return [...before, ...ofHyper, ...(derived ? await this.valuesOf(derived, point, solution) : [])];
  }

  /** The user's quantities that change with the latent values that each replicate draws anew. */
  async readingLatent(solution: Result): Promise<string[]> {
    const { derived, parts } = this;
    if (!derived?.readsTheta) return [];
    const [theta, hyper] = inUserOrder(parts, solution);
    const isHeld = new Set(heldIn(parts.problem));
    const moved = theta.map((value, i) => (isHeld.has(i) ? value : value + 1 / (i + 2)));
    const before = await this.valuesOf(derived, [theta, hyper], solution);
    const after = await this.valuesOf(derived, [moved, hyper], solution);
    return this.derivedNames().filter((_, i) => !Object.is(before[i], after[i]));
  }

  dispose(): void {
    this.coefficients?.dispose();
    this.derived?.dispose();
  }

  private derivedNames(): string[] {
    return (this.derived?.outputs ?? []).flatMap(({ name, shape, size }) =>
      Array.from({ length: size }, (_, i) => name + subscripts(i, shape)),
    );
  }

  private async valuesOf(
    of: Derived,
    point: [number[], Float64Array],
    { varying }: Result,
  ): Promise<number[]> {
    const [outputs] = await of.valuesAt([point], varying);
    return outputs.flatMap((values) => [...values]);
  }
}
