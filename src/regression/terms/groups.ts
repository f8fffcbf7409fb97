/** lme4's terms: `(x | g)`, `(x || g)`, `(1 | a/b)` and `(1 | a:b)`; and brms's `(x | p | g)`. */
import type { Tensor } from '@tensorflow/tfjs';
import { entrywise } from '../../algorithms/vectors.js';
import { Orthogonalised } from '../../formula/aliasing.js';
import type { Design } from '../../formula/design.js';
import type { Frame } from '../../formula/frame.js';
import {
  errorAt,
  isOperation,
  show,
  withoutBrackets,
  type Expression,
  type Operation,
} from '../../formula/syntax.js';
import { expandTerms } from '../../formula/terms.js';
import { correlate } from '../../laplace/method/latent.js';
import { weightedMean } from '../../library/extents.js';
import * as fields from '../../library/fields/index.js';
import * as priors from '../../library/priors.js';
import { rowMajor } from '../../support/arrays.js';
import { sum } from '../../support/statistics.js';
import { listOf } from '../../support/words.js';
import { fromValues, gather, reshape } from '../../trace/primitives.js';
import { tableOf } from '../../trace/sparse.js';
import { designWith, type Computed } from './computed.js';
import { describeGroups, groupingsOf, groupsAt, type Grouping } from './groupings.js';
import { sdByMoments } from './moments.js';
import { effectsAndTag, type Tag } from './tags.js';
import {
  deviations,
  Names,
  type Effect,
  type GroupTerm,
  type LatentTerm,
  type NewGroups,
  type Setting,
} from './term.js';

export const MOST_EFFECTS = 30;

export const isGroupTerm = (expression: Expression): boolean =>
  isOperation(expression, '(') && isOperation(withoutBrackets(expression), '|', '||');

/** `(effects | groups)`, for one grouping. */
export interface Bar {
  readonly effects: Expression;
  readonly operator: string;
  readonly grouping: Grouping;
  readonly tag?: Tag;
}

export function barsOf(term: Expression, fitted: Frame): Bar[] {
  const bar = withoutBrackets(term) as Operation;
  const { effects, tag } = effectsAndTag(bar);
  const right = bar.operands[1];
  return groupingsOf(right, fitted).map((grouping) => {
    if (grouping.levels.keys.length < 2)
      throw errorAt(right, `${grouping.name} has only one level, which cannot show how groups vary.`);
    return { effects, operator: bar.operator, grouping, tag };
  });
}

export const textOfBar = ({ effects, operator, grouping }: Bar): string =>
  `(${show(effects)} ${operator} ${grouping.name})`;

export const effectsOf = ({ effects }: Bar, fitted: Frame, computed: Computed): Design =>
  designWith(expandTerms(effects), fitted, computed);

/** n(ZᵀZ)⁻¹, the covariance under which each orthonormal column of Z adds a variance of 1, whatever Z's units and origin. */
function balancedCovariance(Z: Orthogonalised, rows: number): number[][] {
  const inverse = Z.inverse();
  return inverse.map((_, i) =>
    inverse.map(
      (__, j) => rows * inverse.reduce((total, column) => total + (column[i] ?? 0) * (column[j] ?? 0), 0),
    ),
  );
}

/** The columns of a group's effects, which must be few enough, and unlike each other. Z has them times the roots of the weights. */
function checkedColumns(
  bar: Bar,
  design: Design,
  fitted: Frame,
  weights: Float64Array,
): { columns: Float64Array[]; Z: Orthogonalised } {
  const k = design.names.length;
  if (k === 0 || k > MOST_EFFECTS)
    throw errorAt(
      bar.effects,
      `this gives each group ${k} effects, and it may have from 1 to ${MOST_EFFECTS}.`,
    );
  const columns = design.columnsAt(fitted);
  const Z = new Orthogonalised(columns.map((column) => column.map((x, row) => x * Math.sqrt(weights[row]))));
  if (Z.aliased.length > 0)
    throw errorAt(
      bar.effects,
      `${listOf(Z.aliased.map(({ column }) => design.names[column]))} cannot be told apart from the group's other effects.`,
    );
  return { columns, Z };
}

/** `[groups, k]` effects, from k × groups standard normals. */
export function drawnEffects(z: Tensor, sd: Tensor, correlation?: Tensor): Tensor {
  const k = sd.size;
  const groups = z.size / k;
  const columns = reshape(z, [1, k, groups]);
  const correlated = correlation ? correlate(correlation.expandDims(0), columns) : columns;
  return reshape(correlated, [k, groups]).transpose().mul(sd);
}

export function groupTerm(bar: Bar, setting: Setting, computed: Computed): LatentTerm {
  if (!bar.tag) return termAlone(bar, setting, computed);
  if (!setting.share)
    throw errorAt(bar.tag, 'a tag correlates effects across formulas, so only linearPredictors takes one.');
  // Its own hyperparameters and field are not the model's, and must take none of the model's names.
  return setting.share(bar.tag, termAlone(bar, { ...setting, names: new Names() }, computed));
}

function termAlone(
  bar: Bar,
  { frame: fitted, groupsFrom, names, scale, weights = new Float64Array(fitted.rows).fill(1) }: Setting,
  computed: Computed,
): GroupTerm {
  const grouping = groupsFrom ? { ...bar.grouping, levels: bar.grouping.at(groupsFrom) } : bar.grouping;
  const { name, levels } = grouping;
  const text = textOfBar(bar);
  const design = effectsOf(bar, fitted, computed);
  const { columns, Z } = checkedColumns(bar, design, fitted, weights);
  const effects = design.names;
  const k = effects.length;
  const areCorrelated = bar.operator === '|' && k > 1;
  const balanced = balancedCovariance(Z, sum(weights));
  const units = columns.map((column, j) =>
    Math.sqrt(
      areCorrelated
        ? balanced[j][j]
        : 1 /
            weightedMean(
              column.map((x) => x * x),
              weights,
            ),
    ),
  );

  const guess = k === 1 && scale?.residuals && sdByMoments(scale.residuals, columns[0], levels, weights);
  const ownScale = scale && guess ? { ...scale, start: guess / units[0] } : scale;

  const key = names.key(name);
  const sd = names.key(`sd ${name}`);
  const correlation = areCorrelated ? names.key(`cor ${name}`) : undefined;
  const hyper = {
    [sd]: deviations(
      effects.map((effect) => names.label(`sd_${effect}|${name}`)),
      ownScale,
      units,
    ),
    ...(correlation && {
      [correlation]: {
        correlation: k,
        labels: effects.flatMap((a) => effects.map((b) => names.label(`cor_${a}.${b}|${name}`))),
        samplingPrior: {
          ...priors.lkj(k, 1),
          typical: balanced.map((row, i) => row.map((x, j) => (i === j ? 1 : x / (units[i] * units[j])))),
        },
      },
    }),
  };

  /** `Z` has the effects' columns at the rows of new groups, and zeros elsewhere. */
  function newGroupsAt(frame: Frame, Z: Float64Array): NewGroups {
    const { keys, codes } = grouping.at(frame);
    const ofEffects = (drawn: Tensor): Tensor =>
      gather(drawn, tableOf(codes), 0)
        .mul(fromValues(Z, [frame.rows, k]))
        .sum(1);
    return {
      field: key,
      keys,
      normals: keys.length * k,
      value: (z, h) => ofEffects(drawnEffects(z, h[sd], correlation ? h[correlation] : undefined)),
      ofEffects,
    };
  }

  function at(frame: Frame): Effect {
    const { codes, notes } =
      frame === fitted ? { codes: levels.codes, notes: [] } : groupsAt(grouping, frame);
    const all = rowMajor(frame === fitted ? columns : design.columnsAt(frame));
    const where = (isNew: boolean) => all.map((z, i) => (codes[Math.floor(i / k)] < 0 === isNew ? z : 0));
    const known = where(false);
    const groups = codes.map((code) => Math.max(code, 0));
    const varianceOfNewGroups: Effect['variance'] = (h) => {
      const scaled = fromValues(where(true), [frame.rows, k]).mul(h[sd]);
      return scaled.mul(correlation ? scaled.matMul(h[correlation]) : scaled).sum(1);
    };
    return {
      notes,
      mean(theta) {
        const own = gather(theta, tableOf(groups), 0);
        const terms = known.every((z) => z === 1) ? own : own.mul(reshape(tableOf(known), own.shape));
        return k === 1 ? terms : terms.sum(1);
      },
      ...(codes.includes(-1) && {
        variance: varianceOfNewGroups,
        newGroups: newGroupsAt(frame, where(true)),
      }),
    };
  }

  // lme4 splits a double bar by terms, and a factor then keeps all its levels.
  const isUnlikeLme4 = !areCorrelated && k > 1 && effects.some((effect, j) => effect !== design.terms[j]);
  return {
    key,
    text,
    hyper,
    grouping,
    at,
    effects: {
      names: effects,
      sd,
      correlation,
      moments: () => columns.map((a) => columns.map((b) => weightedMean(entrywise(a, b), weights))),
    },
    description: {
      text,
      field: key,
      kind: 'groups',
      groups: describeGroups(grouping),
      effects: { names: [...effects], areCorrelated },
      ...(isUnlikeLme4 && {
        summary: `In ${text}, all ${k} effects are independent, though lme4 would correlate those that come from one term.`,
      }),
    },
    field: (h) =>
      k === 1
        ? fields.independent(levels.keys.length, h[sd])
        : fields.correlated(levels.keys.length, h[sd], correlation ? h[correlation] : 0),
    labels: () =>
      levels.labels.flatMap((level) => (k === 1 ? level : effects.map((effect) => `${level}: ${effect}`))),
  };
}
