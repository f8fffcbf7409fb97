/** Columns, contrasts and names, against R's own `model.matrix`, at the data and at new rows. */
import { spawnSync } from 'node:child_process';
import { columnsIn } from '../../src/formula/columns.js';
import { designOf } from '../../src/formula/design.js';
import { Frame } from '../../src/formula/frame.js';
import { parseFormula } from '../../src/formula/parse.js';
import { expandTerms } from '../../src/formula/terms.js';
import { expectClose, range, uniformStream } from '../support/numbers.js';

const uniform = uniformStream(1);
const pick = (items) => items[Math.floor(uniform(0, items.length))];

const rowsOf = (n, reach) => ({
  x: range(n).map(() => uniform(0.5, reach)),
  z: range(n).map(() => uniform(-reach, reach)),
  'my var': range(n).map(() => uniform(1990, 2020)),
  k: range(n).map((i) => [10, 2, 100000, 0.5][i % 4]),
  f: range(n).map((i) => ['b', 'a', 'B'][i % 3]),
  g: range(n).map((i) => ['north', 'south east'][Math.floor(i / 3) % 2]),
  h: range(n).map((i) => ['10', '9', 'x', 'y', 'z'][i % 5]),
  ok: range(n).map((i) => i % 7 < 3),
});
const DATA = rowsOf(60, 5);
const FRESH = rowsOf(4, 9);

const WRITTEN =
  `1; x; 0 + x; x - 1; -1 + x; x + 0 + 1; x - 0; 1 - x; f; 0 + f; 0 + x + f; 0 + f + g; f * g; f:g; 0 + f:g; f + f:g; g + f:g;
  x:f; x * f; f:x + g; 0 + x:f + g; f / g; f / x; (f + g) / x; f / (g + x); f / g / h; g %in% f; x + g %in% f; (x + f + g)^2; (f + g + ok)^3;
  (x + z + f)^2 - x:z; f * g * x - f:g:x; f * g - f; f * g - g:f; z:x + x + z; (f + g):(x + z); f * (x + z); x * x; x:x; f + x - f + f; x - (z - 1);
  f:g + f:h; f:g + f:g:h; x:f + x:g; x + x:f:g; ok; 0 + ok; ok * f; factor(k); as.factor(k) * x; factor(f); factor(ok); relevel(factor(f), ref = "b");
  factor(f, levels = c("b", "B", "a")); factor(k, levels = c(10, 2, 0.5, 100000)); I(x^2); I(x**2); I(x*z); I(x/z); I(x+z-1); I(-x^2); I(2^-x); I((x+1)*(z-2));
  I(x>2); I(x>=2&z<0); I(!ok|z>0); I(f=="a"); I(f!='a'); I(k%in%c(2,10)); I(x%%2); I(x%/%2); I(1e5*x); I(x*0.0001); I(x*123456.7); I(x*1e-3);
  log(x); log(x+1); log(x,2); log(x,base=10); log2(x) + log10(x) + log1p(x); exp(z) + expm1(z); sqrt(x) + abs(z); sin(2*pi*x) + cos(z) + atan(z);
  floor(z) + ceiling(z) + round(x) + round(x,1) + sign(z); pmin(x,2) + pmax(z,0); ifelse(z>0,x,0); ifelse(z>0,"up","down"); as.numeric(ok);
  poly(x,1); poly(x,3); poly(x,degree=2) * f; poly(x,2,raw=TRUE); poly(x,2):poly(z,2); poly(\`my var\`,4); poly(log(x),2); scale(x); scale(x):g;
  scale(x,scale=FALSE); scale(x,center=FALSE); scale(x,center=2,scale=3); \`my var\`; \`my var\`:f; \`x\` + log(\`my var\`); .; . - h - k; (. - h - k - \`my var\`)^2`.split(
    /;\s+/,
  );

// New rows lie beyond the data, where a spline is a line. R would cut them afresh, so their breaks are given.
const SPLINES_AND_INTERVALS =
  `ns(x); ns(x,1); ns(x,2); ns(x,3); ns(z,df=7); ns(x,4) * f; ns(x,2):ns(z,2); 0 + ns(x,2,intercept=TRUE); 0 + ns(z,3,intercept=TRUE);
  ns(z,6,intercept=T); ns(x,knots=2); ns(x,knots=c(3,1.5,2)); ns(x,knots=c(2,2,3)); ns(x,knots=2:4); ns(x,3,Boundary.knots=c(1,4));
  ns(z,knots=c(-1,1),Boundary.knots=c(9,-9)); ns(x,knots=quantile(x,c(0.3,0.6)),Boundary.knots=quantile(x,c(0.05,0.95)));
  ns(log(x),3); ns(\`my var\`,5); ns(round(z),4); ns(x,knots=seq(1,4,length.out=3),Boundary.knots=range(x)+c(-1,1));
  cut(x,c(0,2,4,10)); cut(z,c(-Inf,0,Inf)); cut(x,c(0,2.125,Inf)) * g; cut(z,c(-Inf,-1:1,Inf),right=FALSE); 0 + cut(x,c(10,0,pi));
  cut(k,c(0.5,2,10,100000),include.lowest=TRUE); cut(k,c(0.5,2,10,100000),include.lowest=TRUE,right=FALSE);
  cut(x,c(0,2,3,10),labels=c("lo","mid","hi")); cut(x,c(0,2,3,10),c("b","a","b")); cut(x,c(0,2,3,10),labels=FALSE);
  cut(x,c(0,2,3,10),labels=3:1); cut(\`my var\`,seq(1990,2020,by=10)); cut(\`my var\`,c(1005,2005,12345));
  cut(\`my var\`,c(0,2000.125,1e6),dig.lab=6); cut(x/1e5,c(0,2.5,10)/1e5); relevel(cut(x,c(0,2,10)),ref="(2,10]")`.split(
    /;\s+/,
  );

function randomTerms(depth) {
  if (depth === 0) return pick(['x', 'z', 'f', 'g', 'h', 'ok', 'poly(x, 2)', 'log(x)', 'factor(k)']);
  const left = randomTerms(depth - 1);
  const right = randomTerms(Math.floor(uniform(0, depth)));
  const operator = pick(['+', '+', '+', '*', ':', '/', '%in%', '^']);
  return operator === '^' ? `(${left} + ${right})^2` : `(${left} ${operator} ${right})`;
}

const RANDOM = range(300).map(
  (i) =>
    `${randomTerms(1 + (i % 2))} + ${randomTerms(1)}${pick(['', '', ' - 1', ` - ${randomTerms(1)}`, ' - f'])}`,
);

const SCRIPT = `
  invisible(Sys.setlocale("LC_COLLATE", "C"))
  library(splines)
  input <- eval(parse(file("stdin")))
  for (text in input$formulas) {
    frame <- model.frame(as.formula(paste("~", text)), input$data)
    X <- model.matrix(terms(frame), frame)
    fresh <- model.frame(terms(frame), input$fresh, xlev = .getXlevels(terms(frame), frame))
    cat(paste(colnames(X), collapse = "\\t"), "\\n", sep = "")
    cat(sprintf("%.15g", rbind(X[1:12, , drop = FALSE], model.matrix(terms(frame), fresh))), "\\n")
  }`;

const inR = (values) =>
  `c(${values.map((x) => (typeof x === 'boolean' ? String(x).toUpperCase() : JSON.stringify(x))).join(',\n')})`;
const frameInR = (data) =>
  `data.frame(${Object.entries(data).map(([name, values]) => `\`${name}\` = ${inR(values)}`)}, check.names = FALSE)`;

test.each([
  ['written', WRITTEN],
  ['spline and interval', SPLINES_AND_INTERVALS],
  ['random', RANDOM],
])('%s formulas', (_, formulas) => {
  const input = `list(formulas = ${inR(formulas)}, data = ${frameInR(DATA)}, fresh = ${frameInR(FRESH)})`;
  const { stdout, stderr, status } = spawnSync('Rscript', ['-e', SCRIPT], {
    input,
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
  });
  expect([status, status === 0 ? '' : stderr]).toEqual([0, '']);
  const lines = stdout.split('\n');
  formulas.forEach((text, i) => {
    const fitted = new Frame(columnsIn('data', DATA), 60);
    const design = designOf(expandTerms(parseFormula(`~ ${text}`).right, { dot: Object.keys(DATA) }), fitted);
    expect([text, design.names]).toEqual([text, lines[2 * i].split('\t').filter(Boolean)]);
    const fresh = design.columnsAt(new Frame(columnsIn('at', FRESH), 4, fitted));
    const columns = design.columnsAt(fitted).map((column, j) => [...column.subarray(0, 12), ...fresh[j]]);
    expectClose(columns, lines[2 * i + 1].split(' ').filter(Boolean).map(Number), 1e-9);
  });
});
