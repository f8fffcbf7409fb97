/** What to write in place of a function that formulas lack. Those of other packages are answered by name. */
import { listOf } from '../support/words.js';
import { errorAt, isOperation, show, showName, type Call, type FormulaError } from './syntax.js';

/** Each line's names are parted by spaces. */
const ELSEWHERE: Record<string, string> = {
  // Covariances within groups, as glmmTMB, brms and nlme write them.
  'us unstr pdSymm pdLogChol': 'A group term has an unstructured covariance already, so write (x | g).',
  'diag pdDiag': 'For effects that are not correlated, write (x || g).',
  'homdiag pdIdent': 'For independent effects of the levels of f with one sd, write (1 | g:f).',
  'homcs cosy corCompSymm pdCompSymm':
    'For the same positive correlation between all the rows of a group, write (1 | g).',
  cs:
    'For compound symmetry with one variance and a positive correlation, write (1 | g) + (1 | g:f). ' +
    'An ordered outcome cannot have effects that differ by category.',
  'toep homtoep':
    'For correlations that fall with the lag, write ar1(t | g), or for any correlations (0 + factor(t) | g).',
  corSymm: 'For any correlations between times, write (0 + factor(t) | g), with the dispersion formula ~ 0.',
  rr: 'There is no covariance of reduced rank. (0 + f | g) has a full one.',
  'ar corAR1 hetar1': 'For an autoregression of order 1 with one variance, write ar1(t) or ar1(t | g).',
  'ma arma corARMA': 'The series are ar1(t), rw1(t) and rw2(t). None has a moving average.',
  'ou corCAR1': 'For an Ornstein–Uhlenbeck process, write gp(t | g, kernel = "matern12").',
  corExp: 'For an exponential correlation, write gp(x, y, kernel = "matern12", isotropic = TRUE).',
  'gau corGaus':
    'For a Gaussian correlation, write gp(x, y, kernel = "squaredExponential", isotropic = TRUE).',
  'mat Matern': 'For a Matérn process, write gp(x, y, kernel = "matern32"), or "matern12" or "matern52".',
  numFactor: 'gp() takes the coordinates as they are, as in gp(x, y).',
  'car sar icar besag bym': 'For areas with neighbours, write bym2(area), with the option graph.',
  varIdent: 'For a residual sd in each group, give the dispersion formula ~ g.',
  varExp: 'For a residual sd that is exponential in x, give the dispersion formula ~ x.',
  varPower: 'For a residual sd that is a power of x, give the dispersion formula ~ log(x).',
  varFixed: 'For a residual variance in proportion to x, give the dispersion formula ~ offset(log(x) / 2).',

  // Groups.
  gr: 'Name the groups themselves, as in (1 | g).',
  mm: 'A row cannot belong to several groups of one term. (1 | a) + (1 | b) gives each column effects of its own.',
  Error: 'Write the strata as group terms: (1 | g) for Error(g), and (1 | g) + (1 | g:a) for Error(g/a).',
  'frailty frailty.gaussian frailty.gamma':
    'For a shared frailty that is normal on the link scale, write (1 | g).',
  cluster: 'There are no robust errors. To allow for clusters, write (1 | g).',
  strata:
    "For a shape or a sigma in each stratum, as in survreg, give the dispersion formula ~ g. For a baseline of each stratum's own, add g to the terms too.",
  tt: 'An effect cannot change with the survival time.',

  // Curves.
  'bs rcs pspline nsk lsp':
    'For a spline with a set number of columns, write ns(x, 4). For one whose smoothness is estimated, write s(x).',
  'lo loess': 'For a smooth curve, write s(x).',
  'te t2':
    'For a surface, write gp(x, y), which has a length scale for each input, or s(x, y) if they share their units.',
  ti: 'For an interaction apart from its main effects, write ns(x, 3) * ns(y, 3). gp(x, y) is the whole surface.',
  'pol polym': 'For a polynomial, write poly(x, 2).',
  mo: 'An effect cannot be held monotonic. factor(x) gives each level an effect, and rw1(x) draws neighbouring levels together.',

  // Factors.
  'C contrasts contr.sum contr.treatment contr.helmert contr.poly':
    'Factors have treatment contrasts, and relevel(f, ref = "b") chooses the reference. anova and marginalMeans do not depend on the contrasts.',
  'ordered as.ordered':
    'Write factor(x, levels = c("low", "mid", "high")). That orders an outcome, and gives a predictor treatment contrasts.',
  interaction: 'Write a:b, in a group term too, as in (1 | a:b).',
  'as.character': 'For labels, write factor(x).',
  'as.integer as.double': 'Write as.numeric(x), with floor() around it for a whole number.',
  dummy: 'For an indicator of one level, write as.numeric(f == "b").',
  'cut2 findInterval ntile':
    'For intervals, write cut(x, quantile(x), include.lowest = TRUE), or give the breaks.',
  droplevels: 'Levels with no rows are left out already, so name the column itself.',

  // What brms writes beside the outcome.
  se: 'For known standard errors, give their squares by the option variances.',
  trials: 'Write cbind(y, n - y) before the ~, or give n by the option trials.',
  cens: 'Give the option censored a column that is 1 where the outcome lies above its value, −1 where below, and otherwise 0.',
  weights: 'Give the column by the option weights.',
  rate: 'Give the column by the option exposure.',
  trunc:
    'For counts with no zeros, use the likelihood truncatedPoisson or truncatedNegativeBinomial. There is no other bound. To round a positive number down, write floor(x).',
  mi: 'Missing values are not imputed. The option dropMissing leaves their rows out.',
  me: 'A predictor is taken as exact. For errors in it, write the model by hand, with its true values as a latent field.',
  mvbind:
    'A formula has one outcome. Stack the outcomes in one column, with a factor f that names them, and write y ~ f + (0 + f | g).',

  // Arithmetic.
  'logit qlogis': 'Write log(p / (1 - p)).',
  'plogis expit inv_logit': 'Write I(1 / (1 + exp(-x))).',
  ln: 'The natural logarithm is log(x).',
  pow: 'For a power, write I(x^2).',
  sinh: 'Write I((exp(x) - exp(-x)) / 2).',
  cosh: 'Write I((exp(x) + exp(-x)) / 2).',
  'center centre': 'Write scale(x, scale = FALSE).',
  'standardize standardise': 'Write scale(x).',
  'lag lead diff cumsum rank ave': 'Work it out beforehand, and put it in the data as a column.',
};

const NOT_NESTED = 'It can only be added to the other terms, after the ~.';

/** Those that formulas have, but not wherever a function may stand. */
const MISPLACED: Record<string, string> = {
  's gp ar1 rw1 rw2': `${NOT_NESTED} For a curve in each group, give it by = g.`,
  'offset bym2': NOT_NESTED,
  'Surv cbind': 'It can only be the whole of what comes before the ~.',
  'c seq quantile range': 'It gives a list, such as the breaks of cut() or the knots of ns().',
};

const byName = (table: Record<string, string>): Map<string, string> =>
  new Map(Object.entries(table).flatMap(([names, hint]) => names.split(' ').map((name) => [name, hint])));

const HINTS = byName(ELSEWHERE);
const PLACES = byName(MISPLACED);

/** For INLA's `f(x, model = …)`. */
const INLA_MODELS: Record<string, (x: string) => string> = {
  iid: (x) => `(1 | ${x})`,
  linear: (x) => x,
  ar1: (x) => `ar1(${x})`,
  rw1: (x) => `rw1(${x})`,
  rw2: (x) => `rw2(${x})`,
  ou: (x) => `gp(${x}, kernel = "matern12")`,
  bym2: (x) => `bym2(${x}), with the option graph`,
};

function hintForInla({ args }: Call): string {
  const [index, ...others] = args.filter(({ name }) => name === undefined);
  const model = args.find(({ name }) => name === 'model')?.value;
  const name = model ? show(model).replaceAll('"', '') : 'iid';
  const isPlain =
    others.length === 0 && !args.some((each) => ['group', 'replicate'].includes(each.name ?? ''));
  if (index && isPlain && Object.hasOwn(INLA_MODELS, name))
    return `For INLA's model "${name}", write ${INLA_MODELS[name](show(index.value))}.`;
  return "In place of INLA's models there are (1 | g), (0 + x | g), ar1(t), rw1(t), rw2(t), gp(x, y) and bym2(area). A series or a gp takes by = g.";
}

/** The fewest letters to add, remove, change or swap with the next, to make one word the other (Damerau's). */
function editDistance(a: string, b: string): number {
  const d = Array.from({ length: a.length + 1 }, (_, i) =>
    Array.from({ length: b.length + 1 }, (__, j) => i + j),
  );
  for (let i = 1; i <= a.length; i++)
    for (let j = 1; j <= b.length; j++) {
      d[i][j] = Math.min(d[i - 1][j] + 1, d[i][j - 1] + 1, d[i - 1][j - 1] + Number(a[i - 1] !== b[j - 1]));
      if (a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1]) d[i][j] = Math.min(d[i][j], d[i - 2][j - 2] + 1);
    }
  return d[a.length][b.length];
}

const lettersOf = (word: string): string => word.toLowerCase().replace(/[._]/g, '');

/** Most words of two or three letters are one slip from some function, so those must differ only in case or order. */
function isNearMiss(written: string, name: string): boolean {
  const a = lettersOf(written);
  const b = lettersOf(name);
  const longer = Math.max(a.length, b.length);
  const slips = longer >= 8 ? 2 : 1;
  if (Math.abs(a.length - b.length) > slips || editDistance(a, b) > slips) return false;
  return longer > 3 || [...a].sort().join() === [...b].sort().join();
}

const lacking = (call: Call, advice: string): FormulaError =>
  errorAt(call, `${showName(call.name)}() is not a function that can be used here. ${advice}`);

/** Undefined unless it is a function of another package, or of ours in the wrong place. */
export function errorWithHint(call: Call): FormulaError | undefined {
  const hint = call.name === 'f' ? hintForInla(call) : (HINTS.get(call.name) ?? PLACES.get(call.name));
  return hint === undefined ? undefined : lacking(call, hint);
}

export function unknownFunction(
  call: Call,
  functions: readonly string[],
  columns: readonly string[],
): FormulaError {
  const { name, args } = call;
  // As in x (1 | g), where f and the like may be columns.
  const isGroupTerm = args.length === 1 && isOperation(args[0].value, '|', '||');
  const hinted = errorWithHint(call);
  if (columns.includes(name) && (isGroupTerm || !hinted))
    return lacking(call, `${showName(name)} is a column, so an operator such as + may be missing after it.`);
  if (hinted) return hinted;
  const near = [...functions, ...PLACES.keys()].filter((other) => isNearMiss(name, other));
  const alike = near.filter((other) => lettersOf(other) === lettersOf(name));
  const meant = (alike.length > 0 ? alike : near).map((other) => `${other}()`);
  if (meant.length > 0) return lacking(call, `Is it ${meant.join(' or ')}?`);
  return lacking(call, `The functions are ${listOf(functions, Infinity)}.`);
}

/** glmmTMB's `exp(place + 0 | g)` would otherwise be worked out, as the exponential of a truth value. */
export function checkNotCovariance(call: Call): void {
  if (call.name === 'exp' && call.args.some(({ value }) => isOperation(value, '|')))
    throw errorAt(
      call,
      'exp() is the exponential function. For an exponential correlation, write gp(x, y, by = g, kernel = "matern12", isotropic = TRUE).',
    );
}

/** For a term that stands in an interaction. */
export function hintForInteraction({ name }: Call): string {
  if (name === 's') return ' For a curve in each group, or one that multiplies a number, write s(x, by = g).';
  return ['gp', 'ar1', 'rw1', 'rw2'].includes(name)
    ? ` For a curve in each group, write ${name}(x, by = g).`
    : '';
}
