/** lme4's terms: `(x | g)`, `(x || g)`, `(1 | a/b)` and `(1 | a:b)`. */
import { Orthogonalised } from '../../formula/aliasing.js';
import { designOf } from '../../formula/design.js';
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
import { interactionOf } from '../../formula/values.js';
import * as fields from '../../library/fields/index.js';
import * as priors from '../../library/priors.js';
import { rowMajor } from '../../support/arrays.js';
import { listOf } from '../../support/words.js';
import { fromValues, gather, reshape } from '../../trace/primitives.js';
import { tableOf } from '../../trace/sparse.js';
import { deviations, groupsAt, type Grouping, type LatentTerm, type Setting } from './term.js';

const MOST_EFFECTS = 30;

export const isGroupTerm = (expression: Expression): boolean =>
  isOperation(expression, '(') && isOperation(withoutBrackets(expression), '|', '||');

/** One for each term of the bar's right side, so `a/b` gives `a` and `a:b`. */
export function groupingsOf(term: Expression, fitted: Frame): Grouping[] {
  const [, right] = (withoutBrackets(term) as Operation).operands;
  const { terms, variables } = expandTerms(right);
  if (terms.length === 0) throw errorAt(right, 'the groups must be given by a column.');
  return terms.map((each) => {
    const parts = each.map((i) => variables[i]);
    const at = (frame: Frame) => interactionOf(parts.map((part) => frame.factor(part)));
    const [name, levels] = [parts.map(show).join(':'), at(fitted)];
    if (levels.keys.length < 2)
      throw errorAt(right, `${name} has only one level, which cannot show how groups vary.`);
    return { name, levels, at };
  });
}

/** n(ZᵀZ)⁻¹, the covariance under which each orthonormal column of Z adds a variance of 1, whatever Z's units and origin. */
function balancedCovariance(Z: Orthogonalised, rows: number): number[][] {
  const inverse = Z.inverse();
  return inverse.map((_, i) =>
    inverse.map(
      (__, j) => rows * inverse.reduce((total, column) => total + (column[i] ?? 0) * (column[j] ?? 0), 0),
    ),
  );
}

export function groupTerms(term: Expression, { frame: fitted, names, scale }: Setting): LatentTerm[] {
  const { operator, operands } = withoutBrackets(term) as Operation;
  const design = designOf(expandTerms(operands[0]), fitted);
  const [effects, k] = [design.names, design.names.length];
  if (k === 0 || k > MOST_EFFECTS)
    throw errorAt(
      operands[0],
      `this gives each group ${k} effects, and it may have from 1 to ${MOST_EFFECTS}.`,
    );
  const columns = design.columnsAt(fitted);
  const Z = new Orthogonalised(columns);
  if (Z.aliased.length > 0)
    throw errorAt(
      operands[0],
      `${listOf(Z.aliased.map(({ column }) => effects[column]))} cannot be told apart from the group's other effects.`,
    );
  const isCorrelated = operator === '|' && k > 1;
  const balanced = balancedCovariance(Z, fitted.rows);
  const units = columns.map((column, j) =>
    Math.sqrt(isCorrelated ? balanced[j][j] : column.length / column.reduce((total, x) => total + x * x, 0)),
  );

  return groupingsOf(term, fitted).map((grouping) => {
    const { name, levels } = grouping;
    const key = names.key(name);
    const [sd, correlation] = [names.key(`sd ${name}`), isCorrelated ? names.key(`cor ${name}`) : undefined];
    const hyper = {
      [sd]: deviations(
        effects.map((effect) => names.label(`sd_${effect}|${name}`)),
        scale,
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
    return {
      ...{ key, hyper, grouping, effects: { names: effects, sd, correlation } },
      text: `(${show(operands[0])} ${operator} ${name})`,
      field: (h) =>
        k === 1
          ? fields.independent(levels.keys.length, h[sd])
          : fields.correlated(levels.keys.length, h[sd], correlation ? h[correlation] : 0),
      labels: () =>
        levels.labels.flatMap((level) => (k === 1 ? level : effects.map((effect) => `${level}: ${effect}`))),
      at(frame) {
        const { codes, note } = frame === fitted ? { codes: levels.codes } : groupsAt(grouping, frame);
        const all = rowMajor(frame === fitted ? columns : design.columnsAt(frame));
        const where = (isNew: boolean) =>
          all.map((z, at) => (codes[Math.floor(at / k)] < 0 === isNew ? z : 0));
        const [known, groups] = [where(false), codes.map((code) => Math.max(code, 0))];
        return {
          note,
          mean(theta) {
            const own = gather(theta, tableOf(groups), 0);
            const terms = known.every((z) => z === 1) ? own : own.mul(reshape(tableOf(known), own.shape));
            return k === 1 ? terms : terms.sum(1);
          },
          variance: note
            ? (h) => {
                const scaled = fromValues(where(true), [frame.rows, k]).mul(h[sd]);
                return scaled.mul(correlation ? scaled.matMul(h[correlation]) : scaled).sum(1);
              }
            : undefined,
        };
      },
    };
  });
}
