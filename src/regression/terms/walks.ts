/** A walk has no level of its own, nor for order 2 a slope. These are the terms that bring those back. */
import { Orthogonalised } from '../../formula/aliasing.js';
import type { Frame } from '../../formula/frame.js';
import { show, type Expression } from '../../formula/syntax.js';
import type { Terms } from '../../formula/terms.js';
import { isFactor, isNumeral, type Value } from '../../formula/values.js';
import { designWith } from './computed.js';
import { determines, type Grouping } from './groupings.js';
import { effectsOf, textOfBar, type Bar } from './groups.js';
import type { Added, Series } from './series.js';

/** Times that span less than this share of their size would be aliased with the intercept. */
const LEAST_SPAN = 1e-5;

const callOn = (name: string, value: Expression): Expression => ({
  kind: 'call',
  name,
  args: [{ value }],
  source: value.source,
  start: value.start,
  end: value.end,
});

const joined = (operator: string, left: Expression, right: Expression): Expression => ({
  kind: 'operation',
  operator,
  operands: [left, right],
  source: left.source,
  start: left.start,
  end: left.end,
});

const numberAt = ({ source, start, end }: Expression, value: number): Expression => ({
  kind: 'number',
  value,
  source,
  start,
  end,
});

/** Whether each of the wanted columns is a combination of the others. */
function spans(columns: readonly Float64Array[], wanted: readonly Float64Array[]): boolean {
  return new Orthogonalised([...columns, ...wanted]).kept.every((column) => column < columns.length);
}

const trendOf = ({ timeline }: Series, frame: Frame): Float64Array =>
  timeline.at(frame).positions.map((position) => position - (timeline.grid.steps - 1) / 2);

/** A formula's terms, to which those that its walks need are added. */
export class Completion {
  readonly computed = new Map<Expression, (frame: Frame) => Value>();
  /** The group terms that were added. */
  readonly bars: Bar[] = [];
  private readonly ones: Float64Array;

  constructor(
    private right: Expression,
    private readonly written: readonly Bar[],
    private readonly expand: (right: Expression) => Terms,
    private readonly frame: Frame,
  ) {
    this.ones = new Float64Array(frame.rows).fill(1);
  }

  get terms(): Terms {
    return this.expand(this.right);
  }

  /** Whether the fixed effects can move all rows alike. */
  get hasLevel(): boolean {
    return spans(this.columns(), [this.ones]);
  }

  /** Groups that have a group term get their levels and slopes as group terms, and others as fixed effects. */
  restore(series: Series): Added {
    const added: Added = { fixed: [], groups: [] };
    const { grouping, order } = series;
    if (order === 0) return added;
    const bars = grouping ? this.barsFor(grouping) : [];
    const hasLevels = grouping !== undefined && this.hasByGroup(grouping, this.ones);
    const fixedGroups = bars.length === 0 || hasLevels ? grouping : undefined;
    const addFixed = (term: Expression): void => {
      this.right = joined('+', this.right, term);
      added.fixed.push(show(term));
    };

    // Without a fixed level, a slope in the time itself would depend on where the time's zero is.
    const slope = order === 2 ? this.slopeOf(series, !fixedGroups && !this.hasLevel) : undefined;
    const lines = order === 2 ? this.linesOf(series) : [];
    const hasLine = (columns: Float64Array[]): boolean =>
      lines.some((line) => spans([this.ones, ...columns], [line]));
    if (slope && !hasLine(this.columns())) addFixed(slope);
    if (fixedGroups) {
      const factor = this.factorOf(fixedGroups);
      if (!hasLevels) addFixed(factor);
      if (slope && !lines.some((line) => this.hasByGroup(fixedGroups, line)))
        addFixed(joined(':', slope, factor));
    } else if (grouping) {
      const addBar = (effects: Expression): void => {
        const bar: Bar = { effects, operator: '|', grouping: bars[0].grouping };
        this.bars.push(bar);
        added.groups.push(textOfBar(bar));
      };
      const own = bars.flatMap((bar) => effectsOf(bar, this.frame, this.computed).columnsAt(this.frame));
      if (!spans(own, [this.ones])) addBar(numberAt(series.time, 1));
      if (slope && !hasLine(own)) addBar(joined('+', numberAt(series.time, 0), this.slopeOf(series, true)));
    }
    return added;
  }

  private columns(): Float64Array[] {
    return designWith(this.terms, this.frame, this.computed).columnsAt(this.frame);
  }

  /** The group terms that divide the rows in the same way, however they are written. */
  private barsFor({ levels }: Grouping): Bar[] {
    return [...this.written, ...this.bars].filter(
      ({ grouping }) =>
        grouping.levels.keys.length === levels.keys.length && determines(grouping.levels, levels),
    );
  }

  /** Whether the fixed effects have this column for each group apart. */
  private hasByGroup({ levels }: Grouping, wanted: Float64Array): boolean {
    const columns = this.columns();
    if (levels.keys.length > columns.length) return false;
    const within = (level: number): Float64Array =>
      wanted.map((x, row) => (levels.codes[row] === level ? x : 0));
    return spans(columns, [...levels.keys.keys()].map(within));
  }

  /** The steps, and the times themselves, which differ from a line in the steps as little as months differ in length. */
  private linesOf(series: Series): Float64Array[] {
    const { timeline, time } = series;
    const times = this.frame.numbers(time).map((value) => value - timeline.times[0]);
    return [trendOf(series, this.frame), ...(timeline.grid.format ? [] : [times])];
  }

  /** An exact line in the steps: in the time's own units and under its name, or as `trend(t)`, in steps from the middle. */
  private slopeOf(series: Series, isCentred: boolean): Expression {
    const { timeline, time } = series;
    const { grid, times } = timeline;
    const span = grid.length * (grid.steps - 1);
    const middle = times[0] + span / 2;
    const isTrend = isCentred || grid.format !== undefined || span < LEAST_SPAN * Math.abs(middle);
    const asTerm = time.kind === 'operation' ? callOn('I', time) : { ...time };
    const variable = isTrend ? callOn('trend', time) : asTerm;
    this.computed.set(variable, (frame) => {
      const trend = trendOf(series, frame);
      return {
        kind: 'numbers',
        values: isTrend ? trend : trend.map((steps) => middle + steps * grid.length),
      };
    });
    return variable;
  }

  /** A variable with a level for each group. */
  private factorOf({ parts, at, levels }: Grouping): Expression {
    if (parts.length > 1) {
      const variable = callOn(
        'factor',
        parts.reduce((left, right) => joined(':', left, right)),
      );
      this.computed.set(variable, at);
      return variable;
    }
    const [part] = parts;
    const value = this.frame.evaluate(part, true);
    const isText = isFactor(value) && !levels.labels.every(isNumeral);
    const isFactorCall = part.kind === 'call' && (value.kind === 'factor' || value.kind === 'logical');
    return part.kind !== 'operation' && (isText || isFactorCall) ? part : callOn('factor', part);
  }
}
