/** Functions and operators against R itself, on numbers as people type them, where a last digit decides. */
import { spawnSync } from 'node:child_process';
import { columnsIn } from '../../src/formula/columns.js';
import { Frame } from '../../src/formula/frame.js';
import { parseFormula } from '../../src/formula/parse.js';
import { expectClose, range, uniformStream } from '../support/numbers.js';

const uniform = uniformStream(3);
const pick = (items) => items[Math.floor(uniform(0, items.length))];

const N = 4000;
const DATA = {
  x: range(N).map((i) => Number(uniform(-1, 1).toFixed(1 + (i % 4)) + `e${pick([0, 0, 1, 2])}`)),
  half: range(N).map((i) => Number(`${Math.floor(uniform(-2000, 2000))}5e-${1 + (i % 4)}`)),
  step: range(N).map(() => pick([0.1, 0.2, 0.25, 0.05, 0.3, 1, 7, 24, -0.1, -3, 0])),
  k: range(N).map((i) => (i % 25) - 12),
  base: range(N).map(() => pick([2, 3, 5, 7, 10])),
  tenth: range(N).map((i) => (1 + (i % 3)) / 10),
};

const EXACT =
  `round(half); round(half, 1); round(half, 2); round(half, 3); round(half * 1000, -1); round(half * 1000, -2); round(x, k); round(x, 1.6);
  round(x / 3, 15); round(x * 1e20, 2); x %% step; x %/% step; k %% step; k %/% step; half %/% 0.1; 10^k; base^k; 0^k; 1^(1/step);
  log(10^k, 10); log(2^k, 2); log10(10^k); log2(2^k); floor(log(base^k, base)); floor(log(exp(k))); 1/-k; x^2; sqrt(x); sign(x); ceiling(x);
  mean(x); mean(half); median(x); median(half); median(sqrt(x)); tenth >= mean(tenth); min(x); max(sqrt(x)); pmin(x, sqrt(x));
  x > 0 & log(x) > 1; x < 0 | log(x) > 1; !sqrt(x); sqrt(x)^0; (x > 0) %in% 1; k %in% c(TRUE, -2); (tenth * 3) %in% 0.3; ifelse(x > 0, sqrt(x), 0)`.split(
    /;\s+/,
  );

const CLOSE =
  `half %% 0.1; exp(x); expm1(x); log(x); log1p(x); log(x, 3); sin(x); cos(x); tan(x); asin(x); acos(x); atan(x); tanh(x); asinh(x); x^step; sd(x);
  sd(x + 1e9); scale(x); scale(x, center = FALSE); scale(x + 1e6)`.split(/;\s+/);

const FACTORS = ['tenth * 3 + k / 10', 'x + half', 'k * 1e5', '10^k', 'ifelse(x > 0, k > 0, k < 3)'];

/** Numbers go both ways as bytes, since R does not read all decimals to the nearest double. */
function inR(lines) {
  const script = `
    input <- file("stdin", "rb")
    ${Object.keys(DATA)
      .map((name) => `${name} <- readBin(input, "double", ${N})`)
      .join('\n')}
    numbers <- function(value) cat(paste(writeBin(as.double(value), raw()), collapse = ""), "\\n", sep = "")
    levelled <- function(value) cat(as.character(factor(value)), "\\n")
    ${lines.join('\n')}`;
  const { stdout, status } = spawnSync('Rscript', ['-e', script.replace(/\n\s*/g, ';').slice(1)], {
    input: Buffer.from(Float64Array.from(Object.values(DATA).flat()).buffer),
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
  });
  expect(status).toBe(0);
  return stdout.split('\n');
}

function numbersInR(texts) {
  const lines = inR(texts.map((text) => `numbers(${text})`));
  return texts.map((_, i) => [...new Float64Array(Uint8Array.from(Buffer.from(lines[i], 'hex')).buffer)]);
}

const frame = new Frame(columnsIn('data', DATA), N);
const parsed = (text) => parseFormula(`~ ${text}`).right;

test('rounding, remainders, powers, logarithms and logic give the same doubles', () => {
  const wrong = numbersInR(EXACT).flatMap((expected, i) => {
    const { values } = frame.evaluate(parsed(EXACT[i]));
    const rows = range(expected.length).filter((row) => !Object.is(values[row] + 0, expected[row] + 0));
    return rows.slice(0, 1).map((row) => [EXACT[i], rows.length, values[row], expected[row]]);
  });
  expect(wrong).toEqual([]);
});

test('the other functions agree closely, and fail in the same rows', () => {
  numbersInR(CLOSE).forEach((expected, i) => {
    const values = [...frame.evaluate(parsed(CLOSE[i])).values];
    const odd = (all) => all.map((value) => (Number.isFinite(value) ? 0 : value));
    expect([CLOSE[i], odd(values)]).toEqual([CLOSE[i], odd(expected)]);
    expectClose(values.filter(Number.isFinite), expected.filter(Number.isFinite), 1e-12);
  });
});

test('numbers that are computed make the same levels', () => {
  const lines = inR(FACTORS.map((text) => `levelled(${text})`));
  FACTORS.forEach((text, i) => {
    const { labels, codes } = frame.factor(parsed(text));
    expect(Array.from(codes, (code) => labels[code])).toEqual(lines[i].trim().split(' '));
  });
});
