/** The p of brms's `(x | p | g)`, which is parsed as `((x | p) | g)`. */
import { errorAt, isOperation, show, type Expression, type Operation } from '../../formula/syntax.js';

export type Tag = Expression & { readonly kind: 'name' | 'number' };

const isBar = (expression: Expression): boolean => isOperation(expression, '|', '||');

export function effectsAndTag(bar: Operation): { effects: Expression; tag?: Tag } {
  const [left] = bar.operands;
  if (!isBar(left)) return { effects: left };
  const { operator, operands } = left as Operation;
  if (operator !== '|' || bar.operator !== '|')
    throw errorAt(bar, 'effects with a tag are correlated, so they take single bars, as in (1 | p | g).');
  const [effects, tag] = operands;
  if (tag.kind !== 'name' && tag.kind !== 'number')
    throw errorAt(tag, 'the tag between two bars must be a name or a number, as in (1 | p | g).');
  return { effects, tag };
}

/** As they were written. Within a call, a bar is a logical or. */
export function tagsIn(expression: Expression): string[] {
  if (expression.kind !== 'operation') return [];
  if (!isBar(expression)) return expression.operands.flatMap(tagsIn);
  const { tag } = effectsAndTag(expression);
  return tag ? [show(tag)] : [];
}

/** For finding the columns that a formula reads, as a tag may have a column's name. */
export function withoutTags(expression: Expression): Expression {
  if (expression.kind !== 'operation') return expression;
  const operands = isBar(expression)
    ? [effectsAndTag(expression).effects, expression.operands[1]]
    : expression.operands.map(withoutTags);
  return { ...expression, operands };
}
