/** From a formula's text to its tree, with R's precedence. Nothing in the text is ever run. */
import { errorWithHint } from './hints.js';
import {
  errorAt,
  COMPARISONS,
  type Argument,
  type Call,
  type Expression,
  type FormulaError,
  type Place,
} from './syntax.js';

export interface Formula {
  readonly response?: Expression;
  readonly right: Expression;
}

interface Token extends Place {
  readonly kind: 'number' | 'name' | 'text' | 'symbol' | 'end';
  readonly text: string;
}

/** They bound the depth of the tree, and so of every walk over it. */
const MOST_TOKENS = 2000;
const DEEPEST = 100;

const PATTERNS = [
  ['number', /(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?/y],
  ['name', /[\p{L}._][\p{L}\p{M}\p{N}._]*|`(?:[^`\\]|\\.)+`/suy],
  ['text', /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'/sy],
  ['symbol', /\|\||\*\*|[<>=!]=|%in%|%\/?%|[-+*/:^|~(),=<>!&]/y],
] as const;

/** R reads `\n` and `\u00e9` as other characters, so they must not pass for n and u00e9. */
const unquoted = (quoted: string, place: Place): string =>
  quoted.slice(1, -1).replace(/\\(.)/gs, (escape, character: string) => {
    if (!/[a-z\d]/i.test(character)) return character;
    throw errorAt(
      place,
      `${escape} has no meaning here. Write the character itself, or \\\\ for a backslash.`,
    );
  });

function tokenAt(source: string, start: number): Token {
  for (const [kind, pattern] of PATTERNS) {
    pattern.lastIndex = start;
    const [found] = pattern.exec(source) ?? [];
    if (found === undefined) continue;
    const place = { source, start, end: start + found.length };
    const text = /^[`"']/.test(found) ? unquoted(found, place) : found;
    return { kind, text: found === '**' ? '^' : text, ...place };
  }
  const character = String.fromCodePoint(source.codePointAt(start) as number);
  throw errorAt(
    { source, start, end: start + 1 },
    /[`"']/.test(character)
      ? `the ${character} that opens here is not closed, or holds nothing.`
      : `${JSON.stringify(character)} has no meaning here. If it is part of a column's name, put the name in back-quotes.`,
  );
}

function tokensOf(source: string): Token[] {
  const tokens: Token[] = [];
  const next = /\S/g;
  for (let found = next.exec(source); found; found = next.exec(source)) {
    const token = tokenAt(source, found.index);
    if (tokens.push(token) > MOST_TOKENS)
      throw errorAt(token, `it has more than ${MOST_TOKENS} names and symbols, which is the limit.`);
    next.lastIndex = token.end;
  }
  return [...tokens, { kind: 'end', text: '', source, start: source.length, end: source.length }];
}

/** From the loosest to the tightest. A rank holds either binary operators, or ones that go before their operand. */
const RANKS: { binary?: string[]; prefix?: string[] }[] = [
  { binary: ['|', '||'] },
  { binary: ['&'] },
  { prefix: ['!'] },
  { binary: COMPARISONS },
  { binary: ['+', '-'] },
  { binary: ['*', '/'] },
  { binary: ['%in%', '%%', '%/%'] },
  { binary: [':'] },
  { prefix: ['+', '-'] },
  { binary: ['^'] },
];

const rankOf = ({ kind, text }: Token, use: 'binary' | 'prefix'): number =>
  kind === 'symbol' ? RANKS.findIndex((rank) => rank[use]?.includes(text)) : -1;

const operation = (operator: string, operands: Expression[], from: Place, { end }: Place): Expression => ({
  kind: 'operation',
  operator,
  operands,
  source: from.source,
  start: from.start,
  end,
});

class Parser {
  private position = 0;
  private depth = 0;

  constructor(private readonly tokens: readonly Token[]) {}

  formula(): Formula {
    const response = this.isAt('~') ? undefined : this.expression();
    if (!this.accept('~')) throw this.unexpected('a ~ between the outcome and its terms');
    const right = this.expression();
    if (this.next.kind !== 'end') throw this.unexpected('an operator such as +');
    return { response, right };
  }

  private get next(): Token {
    return this.tokens[this.position];
  }

  private isAt(symbol: string, ahead = 0): boolean {
    const token = this.tokens[this.position + ahead];
    return token.kind === 'symbol' && token.text === symbol;
  }

  private accept(symbol: string): Token | undefined {
    return this.isAt(symbol) ? this.tokens[this.position++] : undefined;
  }

  private unexpected(expected: string): FormulaError {
    const token = this.next;
    const last = this.tokens[this.position - 1];
    const found = token.kind === 'end' ? 'the formula ends' : `there is ${JSON.stringify(token.text)}`;
    const isSplitName = [token, last].every((each) => each?.kind === 'name' || each?.kind === 'number');
    const advice = isSplitName ? ' If this is one name, put it in back-quotes.' : '';
    return errorAt(token, `${expected} should come next, but ${found}.${advice}`);
  }

  private close(opening: Token): Token {
    const closing = this.accept(')');
    if (closing) return closing;
    throw this.next.kind === 'end'
      ? errorAt(opening, 'this bracket is not closed.')
      : this.unexpected('an operator or )');
  }

  /** Takes the binary operators of this rank and tighter ones. */
  private expression(lowest = 0): Expression {
    if (++this.depth > DEEPEST)
      throw errorAt(this.next, `it is nested more than ${DEEPEST} deep, which is the limit.`);
    let left = this.operand();
    for (let rank = rankOf(this.next, 'binary'); rank >= lowest; rank = rankOf(this.next, 'binary')) {
      const { text } = this.tokens[this.position++];
      const right = this.expression(text === '^' ? rank : rank + 1);
      left = operation(text, [left, right], left, right);
    }
    this.depth--;
    return left;
  }

  private operand(): Expression {
    const token = this.next;
    const { kind, text, ...place } = token;
    const rank = rankOf(token, 'prefix');
    if (kind === 'end' || (kind === 'symbol' && rank < 0 && text !== '('))
      throw this.unexpected('a name or a number');
    this.position++;
    if (kind === 'number') return { kind, value: Number(text), ...place };
    if (kind === 'text') return { kind, value: text, ...place };
    if (kind === 'symbol') {
      const inner = this.expression(rank + 1);
      return operation(text, [inner], token, text === '(' ? this.close(token) : inner);
    }
    if (this.isAt(':') && this.isAt(':', 1))
      throw errorAt(token, `a function is named without its package. Leave out ${text}::.`);
    const opening = this.accept('(');
    if (!opening) return { kind, name: text, ...place };
    const args: Argument[] = [];
    if (!this.isAt(')'))
      do args.push(this.argument({ kind: 'call', name: text, args, ...place }));
      while (this.accept(','));
    return { kind: 'call', name: text, args, ...place, end: this.close(opening).end };
  }

  private argument(call: Call): Argument {
    const name = this.next.kind === 'name' && this.isAt('=', 1) ? this.next.text : undefined;
    if (name !== undefined) this.position += 2;
    // nlme's functions take formulas, so they never get as far as being worked out.
    if (this.isAt('~')) throw errorWithHint(call) ?? this.unexpected('a name or a number');
    const value = this.expression();
    return name === undefined ? { value } : { name, value };
  }
}

export const parseFormula = (source: string): Formula => new Parser(tokensOf(source)).formula();
