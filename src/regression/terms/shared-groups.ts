/** Terms such as `(1 | p | id)`, in several formulas. Those with the same tag and groups are columns of one correlated field. */
import type { Tensor } from '@tensorflow/tfjs';
import type { Frame } from '../../formula/frame.js';
import { errorAt, show, type Expression } from '../../formula/syntax.js';
import * as fields from '../../library/fields/index.js';
import * as priors from '../../library/priors.js';
import type { HyperOptions } from '../../model/spec/types.js';
import { reshape, slice } from '../../trace/primitives.js';
import { drawnEffects, MOST_EFFECTS } from './groups.js';
import { tagsIn, type Tag } from './tags.js';
import {
  deviations,
  type Effect,
  type GroupTerm,
  type LatentTerm,
  type Named,
  type Names,
  type Setting,
} from './term.js';

/** It grows as each formula is read, so its terms must not be used until all have been. */
class SharedField {
  private readonly key: string;
  private readonly sd: string;
  private readonly correlation: string;
  /** Such as `cl:(Intercept)`, and the names that their sds have without a tag. */
  private readonly effects: string[] = [];
  private readonly sdLabels: string[] = [];
  private terms = 0;

  /** Its names start with those of the `formulas`. The tag would not do, as another call may use the same one. */
  constructor(
    formulas: readonly string[],
    private readonly tag: Tag,
    private readonly groups: string,
    private readonly names: Names,
  ) {
    const own = names.within(formulas.join(' '));
    this.key = own.key(groups);
    this.sd = own.key(`sd ${groups}`);
    this.correlation = own.key(`cor ${groups}`);
  }

  join(formula: string, alone: GroupTerm): LatentTerm {
    const { key, sd, correlation, effects } = this;
    const { grouping } = alone;
    const first = effects.length;
    for (const effect of alone.effects.names) {
      effects.push(`${formula}:${effect}`);
      this.sdLabels.push(this.names.within(formula).label(`sd_${effect}|${this.groups}`));
    }
    this.terms++;
    const text = alone.text.replace(` | ${this.groups})`, () => ` | ${show(this.tag)} | ${this.groups})`);
    function moments(): number[][] {
      // This formula's rows take none of the others' effects.
      const own = alone.effects.moments();
      return effects.map((_, i) => effects.map((__, j) => own[i - first]?.[j - first] ?? 0));
    }
    return {
      key,
      text,
      grouping,
      hyper: {},
      effects: { names: effects, sd, correlation, moments },
      description: { ...alone.description, text, field: key },
      field: (h) => fields.correlated(grouping.levels.keys.length, h[sd], h[correlation]),
      labels: () => grouping.levels.labels.flatMap((level) => effects.map((effect) => `${level}: ${effect}`)),
      at: (frame) => this.effectAt(frame, alone, first),
    };
  }

  hyper(): Record<string, HyperOptions> {
    const { tag, groups, effects, names } = this;
    const k = effects.length;
    if (this.terms < 2)
      throw errorAt(
        tag,
        `no other term has the tag ${show(tag)} and the groups ${groups}, so it correlates nothing.`,
      );
    if (k > MOST_EFFECTS)
      throw errorAt(tag, `this gives each group ${k} correlated effects, and it may have ${MOST_EFFECTS}.`);
    return {
      [this.sd]: deviations(this.sdLabels),
      [this.correlation]: {
        correlation: k,
        labels: effects.flatMap((a) => effects.map((b) => names.label(`cor_${a}.${b}|${groups}`))),
        samplingPrior: priors.lkj(k, 1),
      },
    };
  }

  /** That of the term alone, given its own columns of the field and its own part of the hyperparameters. */
  private effectAt(frame: Frame, alone: GroupTerm, first: number): Effect {
    const { names, sd, correlation } = alone.effects;
    const k = names.length;
    const own = (x: Tensor, axis: number): Tensor => slice(x, axis, first, k);
    const ownHyper = (h: Named): Named => ({
      [sd]: own(h[this.sd], 0),
      ...(correlation && { [correlation]: own(own(h[this.correlation], 0), 1) }),
    });
    const effect = alone.at(frame);
    const { notes, variance, newGroups } = effect;
    const ofEffects = (effects: Tensor): Tensor => newGroups?.ofEffects(own(effects, 1)) as Tensor;
    return {
      notes,
      mean(theta, h) {
        const columns = own(theta, 1);
        return effect.mean(k === 1 ? reshape(columns, [columns.size]) : columns, ownHyper(h));
      },
      variance: variance && ((h) => variance(ownHyper(h))),
      newGroups: newGroups && {
        field: this.key,
        keys: newGroups.keys,
        normals: newGroups.keys.length * this.effects.length,
        value: (z, h) => ofEffects(drawnEffects(z, h[this.sd], h[this.correlation])),
        ofEffects,
      },
    };
  }
}

export class SharedFields {
  private readonly byTag = new Map<string, SharedField>();

  constructor(
    private readonly formulas: readonly { readonly name: string; readonly right: Expression }[],
    private readonly names: Names,
  ) {}

  /** The `share` of the formula with this name. */
  joinFor(formula: string): Setting['share'] {
    return (tag, alone) => {
      const groups = alone.grouping.name;
      const id = JSON.stringify([show(tag), groups]);
      const sharing = this.formulas
        .filter(({ right }) => tagsIn(right).includes(show(tag)))
        .map(({ name }) => name);
      const field = this.byTag.get(id) ?? new SharedField(sharing, tag, groups, this.names);
      this.byTag.set(id, field);
      return field.join(formula, alone);
    };
  }

  /** Once all the formulas have been read. */
  hyper(): Record<string, HyperOptions> {
    return Object.fromEntries([...this.byTag.values()].flatMap((field) => Object.entries(field.hyper())));
  }
}
