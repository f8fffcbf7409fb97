/** The commands and their flags. */
import { Command, InvalidArgumentError, Option } from 'commander';
import { CORRECTIONS } from '../after-fit/correction.js';
import { FEWEST_EVALUATIONS } from '../algorithms/importance/rounds.js';
import { BUDGET, MOST_DRAWS } from '../fit/integrate.js';
import { DATE_ORDERS } from '../io/dates.js';
import { KERNELS } from '../library/gaussian-process.js';
import { SOLVER_CHOICES } from '../laplace/schedule/approximation.js';
import { CURVATURES } from '../model/spec/curvature.js';
import { MOST_NODES } from '../model/compiled/quadrature.js';
import { MOST_REFITS, USUAL } from '../refits/bootstrap/bootstrap.js';
import { REGRESSION_LIKELIHOODS } from '../regression/regression.js';
import { anovaCommand, compareCommand, meansCommand } from './analysis-commands.js';
import { diagnoseCommand } from './diagnose-command.js';
import { doctorCommand } from './doctor/command.js';
import { EXIT, Failure } from './failure.js';
import { directCommand, optimizeCommand, sampleCommand } from './fit-commands.js';
import { bootstrapCommand } from './jobs/bootstrap-command.js';
import type { Shard } from './jobs/journal.js';
import { outcomesCommand, type OutcomesFlags } from './jobs/outcomes-command.js';
import { predictCommand } from './predict-command.js';
import { checkCommand, summaryCommand } from './result-commands.js';
import { simulateCommand } from './simulate-command.js';
import { hazardRatiosCommand, survivalCommand } from './survival-commands.js';

const numberWhere =
  (expected: string, holds: (value: number) => boolean) =>
  (text: string): number => {
    if (text.trim() === '' || !holds(Number(text))) throw new InvalidArgumentError(`It must be ${expected}.`);
    return Number(text);
  };

const whole = (lowest: number, highest = 2 ** 31 - 1) =>
  numberWhere(
    `a whole number from ${lowest} to ${highest}`,
    (value) => Number.isInteger(value) && value >= lowest && value <= highest,
  );

const probability = numberWhere('between 0 and 1', (p) => p > 0 && p < 1);

const listOfEach =
  (read: (text: string) => number) =>
  (text: string, earlier: number[] = []): number[] => [...earlier, ...text.split(',').map(read)];

const times = listOfEach(numberWhere('numbers, with commas between', Number.isFinite));

const MOST_SHARDS = 100_000;

function shard(text: string): Shard {
  const [, number, count] = (/^(\d+)\/(\d+)$/.exec(text) ?? []).map(Number);
  if (number >= 1 && number <= count && count <= MOST_SHARDS) return { number, count };
  throw new InvalidArgumentError('It must be such as 3/10, with the first number from 1 to the second.');
}

const shardOption = (): Option =>
  new Option('--shard <i/n>', 'make only this share of the fits, as one job of many').argParser(shard);

const quadratureOption = (): Option =>
  new Option(
    '--quadrature <nodes>',
    'an axis, in place of the Laplace approximation, for small independent groups',
  ).argParser(whole(1, MOST_NODES));

const newOption = (): Option =>
  new Option('--new <file>', "for a model file: other subjects' data, for which the estimates are held");

/** One number is how many there are, and more are their edges. */
function bins(text: string): number | number[] {
  const cells = text.split(',');
  return cells.length > 1
    ? cells.map(numberWhere('numbers, with commas between', Number.isFinite))
    : whole(1)(text);
}

function optimizeOneOrMany(flags: OutcomesFlags): Promise<number> {
  if (flags.outcomes !== undefined) return outcomesCommand(flags);
  const stray = flags.shard ? '--shard' : flags.outcomesIn && '--outcomes-in';
  if (stray) throw new Failure(`${stray} needs --outcomes.`, EXIT.badInput);
  return optimizeCommand(flags);
}

const names = (text: string, earlier: string[] = []): string[] => [
  ...earlier,
  ...text.split(',').map((name) => name.trim()),
];

const lines = (text: string, earlier: string[] = []): string[] => [...earlier, text];

function delimiter(text: string): string {
  const character = text === 'tab' || text === '\\t' ? '\t' : text;
  if (character.length !== 1) throw new InvalidArgumentError('It must be one character, or "tab".');
  return character;
}

const choice = (flags: string, description: string, choices: readonly string[]): Option =>
  new Option(flags, description).choices(choices);

const withOutput = (command: Command): Command =>
  command.option('--force', 'replace earlier results').option('--json', 'print the result as JSON');

const withFolder = (command: Command): Command =>
  withOutput(command)
    .option('--out <folder>', 'where to write the results', 'results')
    .option('--seed <n>', 'for a run that can be repeated', whole(0))
    .option('--save-fit', 'also write fit.json, with the data, for loadFit or the workbench');

const withModel = (command: Command): Command =>
  command
    .argument(
      '[model]',
      'a module whose default export is a spec, or a function from the data to one; beside --formula, a likelihood',
    )
    .optionsGroup('Data:')
    .option('--data <file>', "CSV, TSV, .xlsx, JSON records or Stan's JSON")
    .option('--sheet <name>', 'of a workbook; the first visible one by default')
    .option('--drop-missing', 'leave out the rows with a missing value in a column that the model uses')
    .option('--text <columns>', 'read these as group labels, even if they look like numbers', names)
    .option('--dates <columns>', 'read these as dates, although they look like numbers: 20210531', names)
    .addOption(choice('--date-order <order>', 'if dates such as 01/02/2021 do not show it', DATE_ORDERS))
    .addOption(choice('--decimal <mark>', 'if the file does not show it', ['.', ',']))
    .option('--delimiter <character>', 'if it is guessed wrongly', delimiter)
    .option('--header-row <n>', 'if it is guessed wrongly', whole(1))
    .option('--encoding <name>', 'such as windows-1250, if the file is not Unicode')
    .optionsGroup('A regression, in place of a model file:')
    .option('--formula <text>', 'such as "y ~ x + (1 | group)"')
    .option('--zero <formula>', 'for the chance of an extra zero, such as "~ 1"')
    .option('--dispersion <formula>', 'for the log of sigma or its like, such as "~ sex"')
    .option('--weights <column>', 'a weight of 2 counts a row twice')
    .option('--variances <column>', "for a meta-analysis: each row's known sampling variance")
    .option('--graph <file>', 'for bym2(area): two columns, with a row for each pair of neighbours')
    .option('--reml', 'integrate the coefficients out')
    .optionsGroup('A Gaussian process, in place of a model file:')
    .option('--x <columns>', 'the inputs, separated by commas', names)
    .option('--y <column>', 'the observations')
    .addOption(choice('--kernel <name>', 'matern52 by default', KERNELS))
    .option('--isotropic', 'one length scale for all inputs, as on a map')
    .option(
      '--period <length>',
      'roughly, for the periodic kernel',
      numberWhere('positive', (value) => value > 0),
    )
    .optionsGroup('For either of those:')
    .addOption(choice('--likelihood <name>', 'normal by default', REGRESSION_LIKELIHOODS))
    .option('--exposure <column>', 'multiplies the rate of a count')
    .option('--trials <column>', 'for a binomial likelihood')
    .option('--censored <column>', '1 where the outcome lies above its value, and -1 where below')
    .option('--fix <name=value>', 'hold a hyperparameter, by its name in the tables; may be repeated', lines)
    .option('--prior <name~prior>', 'such as "sigma ~ halfNormal(10)"; may be repeated', lines)
    .optionsGroup('Solver:')
    .addOption(choice('--backend <name>', 'auto by default', ['auto', 'float64', 'webgpu', 'tensorflow']))
    .addOption(choice('--solver <name>', 'auto by default', SOLVER_CHOICES))
    .addOption(choice('--curvature <name>', "gauss-newton is FOCEi's; auto by default", CURVATURES))
    .option('--solver-seed <n>', "for the iterative solver's probes, 1 by default", whole(0))
    .option('--threads <n>', 'on float64; one for each core by default', whole(1))
    .option('--no-blas', 'stay in WebAssembly, even where OpenBLAS is installed');

const EPILOGUE = `
Examples:
  tfjs-laplace optimize --data ticks.csv --formula "ticks ~ year + (1 | brood)" --likelihood poisson --out fit
  tfjs-laplace integrate model.mjs --data data.csv --out results
  tfjs-laplace sample model.mjs --data data.csv --out results --seed 5
  tfjs-laplace optimize --data deaths.csv --x east,north --y deaths --likelihood poisson --exposure expected
  tfjs-laplace optimize --data cells.csv --outcomes genes.csv --formula "count ~ treated + (1 | donor)" --likelihood poisson
  tfjs-laplace means --from fit --of year --contrasts pairs --scale response
  tfjs-laplace bootstrap --from fit --draws 2000
  tfjs-laplace predict --from fit --at new.csv
  tfjs-laplace survival --from fit --at patients.csv --times 30,90,365
  tfjs-laplace diagnose model.mjs --from fit --by dvid
  tfjs-laplace simulate model.mjs --from fit --new regimen.csv --draws 1000
  tfjs-laplace summary results

Exit codes: 0 success, 1 the fit or check failed, 2 bad input, 3 results could not be written, 130 interrupted.`;

export function programFor(version: string, setExitCode: (code: number) => void): Command {
  const program = new Command('tfjs-laplace')
    .description('Fits latent Gaussian models by the Laplace approximation.')
    .version(version)
    .exitOverride()
    .showSuggestionAfterError()
    .addHelpText('afterAll', EPILOGUE);
  const define = <Flags>(command: Command, run: (flags: Flags) => Promise<number>): void => {
    withModel(command).action(async (modelFile: string | undefined, flags: Flags) =>
      setExitCode(await run({ ...flags, modelFile })),
    );
  };
  const fitting = (name: string, description: string): Command =>
    withFolder(program.command(name).description(description));
  const withDraws = (command: Command): Command =>
    command.option('--draws <n>', 'draws to keep, in each chain', whole(1), 1000);
  const reading = (name: string, description: string): Command =>
    withOutput(program.command(name).description(description))
      .option(
        '--from <folder>',
        'the results of a fit, which record its formula, data and options',
        'results',
      )
      .option('--edited', 'use them although the model or data has been edited since');

  define(
    fitting('integrate', 'find the posterior of a few hyperparameters quickly, by importance sampling')
      .option('--draws <n>', 'draws to keep', whole(1, MOST_DRAWS), 1000)
      .option(
        '--ess <n>',
        'the effective sample size to reach; the larger of 1000 and --draws by default',
        whole(1, MOST_DRAWS),
      )
      .option(
        '--max-evaluations <n>',
        'the budget; 20 times --ess by default',
        whole(FEWEST_EVALUATIONS, BUDGET * MOST_DRAWS),
      )
      .option('--correct', 'allow for the error of the Laplace approximation')
      .addOption(quadratureOption()),
    directCommand.bind(undefined, 'integrate'),
  );
  define(
    fitting('sample', 'sample the posterior of the hyperparameters by NUTS')
      .option('--draws <n>', 'draws to keep, in each chain; 1000 by default, or fewer if pooled', whole(1))
      .option('--chains <n>', 'how many', whole(1, 1024), 4)
      .option('--warmup <n>', 'iterations of adaptation; 1000 by default, or fewer if pooled', whole(0))
      .addOption(
        choice('--adapt <how>', 'pooled chains share a step size and metric, so many can be short', [
          'separate',
          'pooled',
        ]),
      )
      .option('--chain-id <n>', 'run only this chain of a seeded run, as one job of many', whole(1))
      .option('--target-acceptance <p>', 'raise it against divergences; 0.8 by default', probability)
      .option('--max-depth <n>', 'of a trajectory', whole(1), 10)
      .addOption(choice('--metric <kind>', 'diagonal by default', ['diagonal', 'dense']))
      .addOption(choice('--init <method>', 'scattered around each mode by default', ['pathfinder']))
      .option('--no-marginalize', 'sample the latent values too, with no approximation'),
    sampleCommand,
  );
  define(
    fitting('optimize', 'find the best hyperparameters, with standard errors')
      .option(
        '--starts <n>',
        'how many; 4 by default, or fewer on a large model, which a note says',
        whole(1),
      )
      .option('--log', "list the search's decisions")
      .addOption(quadratureOption())
      .option('--outcomes <file>', 'fit the formula to each outcome in this file, such as each gene')
      .addOption(choice('--outcomes-in <direction>', 'if the file does not show it', ['rows', 'columns']))
      .addOption(shardOption()),
    optimizeOneOrMany,
  );
  define(
    reading('anova', 'test each term of a formula')
      .addOption(choice('--type <n>', '3 by default', ['2', '3']))
      .option('--out <folder>', 'also write anova.csv and anova.html there'),
    anovaCommand,
  );
  define(
    reading('means', 'give marginal means, and their contrasts')
      .option('--of <columns>', 'a mean for each level of these; one for all by default', names)
      .option('--by <columns>', 'within each level of these', names)
      .option('--at <column=values>', 'such as age=40,60, in place of its mean; may be repeated', lines)
      .option('--slope <column>', 'give slopes along this in place of means')
      .option(
        '--contrasts <which>',
        'pairs, reference, or weights such as treated=-1,0.5,0.5, which may be repeated',
        lines,
      )
      .addOption(
        choice('--scale <name>', 'link by default; on the response scale, contrasts may be ratios', [
          'link',
          'response',
        ]),
      )
      .option('--level <p>', 'of the intervals', probability, USUAL.level)
      .option('--out <folder>', 'also write means.csv, contrasts.csv and means.html there'),
    meansCommand,
  );
  define(
    reading('survival', 'give survival curves, and medians or other quantiles of the time')
      .option('--at <file>', 'new rows; the data by default')
      .option('--times <list>', 'at which to give the chance of no event so far, such as 30,90,365', times)
      .option('--quantiles <list>', 'of the time to the event; 0.5 by default', listOfEach(probability))
      .option('--population', "put the groups' effects at 0")
      .option('--level <p>', 'of the intervals', probability, USUAL.level)
      .option('--out <folder>', 'also write curves.csv, quantiles.csv and survival.html there'),
    survivalCommand,
  );
  define(
    reading('hazard-ratios', 'give a hazard ratio for each coefficient, or between rows')
      .option('--at <file>', 'rows, of which each later one is compared with the first')
      .option('--times <list>', 'at which to compare them, if the hazards are not proportional', times)
      .option('--population', "put the groups' effects at 0")
      .option('--level <p>', 'of the intervals', probability, USUAL.level)
      .option('--out <folder>', 'also write hazard-ratios.csv and hazard-ratios.html there'),
    hazardRatiosCommand,
  );
  withOutput(program.command('compare').description('compare fits by likelihood-ratio tests, AIC and BIC'))
    .argument('<folders...>', 'the results of optimize, on the same data')
    .option('--out <folder>', 'also write comparison.csv and comparison.html there')
    .action(async (folders: string[], flags: object) => setExitCode(await compareCommand(folders, flags)));
  define(
    reading('bootstrap', 'give errors and intervals, or a test, by fitting simulated data')
      .option('--against <folder>', 'another fit of the same data, for a likelihood-ratio test')
      .option('--draws <n>', 'data sets to simulate and fit', whole(2, MOST_REFITS), USUAL.draws)
      .option('--level <p>', 'of the intervals', probability, USUAL.level)
      .option('--seed <n>', 'for a run that can be repeated', whole(0))
      .option('--out <folder>', 'where to write the results', 'bootstrap')
      .addOption(shardOption()),
    bootstrapCommand,
  );
  define(
    withDraws(fitting('advi', 'fit a Gaussian to the posterior')).addOption(
      choice('--family <kind>', 'mean-field by default', ['mean-field', 'full-rank']),
    ),
    directCommand.bind(undefined, 'advi'),
  );
  define(
    withDraws(fitting('pathfinder', 'draw quickly from near the posterior')).option(
      '--paths <n>',
      'how many',
      whole(1),
      4,
    ),
    directCommand.bind(undefined, 'pathfinder'),
  );
  define(
    reading('predict', 'give predictions with intervals, at the data or at new rows')
      .option('--at <file>', 'new inputs; the data by default')
      .addOption(newOption())
      .addOption(
        choice(
          '--scale <name>',
          "of the columns after the link scale; response by default, or a model file's latent values",
          ['response', 'observation'],
        ),
      )
      .option(
        '--population',
        "leave out a formula's terms that differ by group, unless the groups are a fixed factor; or a model file's latent values",
      )
      .option('--out <file>', 'a CSV file to write, in place of printing'),
    predictCommand,
  );
  define(
    reading('diagnose', "give a model file's residuals, effects, shrinkage and visual predictive check")
      .addOption(newOption())
      .option('--along <column>', 'what the check bins; time by default')
      .option('--by <column>', 'what splits the observations, besides the endpoints of dvid or cmt')
      .option('--bins <n or edges>', 'such as 8, or 0,1,4,12,24', bins)
      .addOption(
        choice(
          '--correction <kind>',
          "corrects the check for each observation's population prediction",
          CORRECTIONS,
        ),
      )
      .option('--draws <n>', 'data sets to simulate; 1000 by default', whole(20))
      .option('--seed <n>', "for the simulations; 1 by default, or a posterior's own", whole(0))
      .option('--out <folder>', 'where to write the results', 'diagnosis'),
    diagnoseCommand,
  );
  define(
    reading('simulate', "simulate a model file's observations, for new subjects")
      .addOption(newOption())
      .option('--draws <n>', 'data sets to simulate', whole(1), 1)
      .option('--seed <n>', 'for a run that can be repeated', whole(0))
      .option('--out <file>', 'a CSV file to write, in place of printing'),
    simulateCommand,
  );
  define(
    reading('check', 'say whether the Laplace approximation can be trusted')
      .option('--out <folder>', 'where to write check.html and check.json; --from by default')
      .option('--draws <n>', 'of the latent values, for each value of the hyperparameters', whole(50))
      .option('--seed <n>', 'for a check that can be repeated', whole(0)),
    checkCommand,
  );
  withOutput(program.command('summary').description('merge chains or shards, or show results again'))
    .argument('<paths...>', 'chain files, journals, or folders of results')
    .option('--data <file>', 'if they have moved since the fit')
    .option('--out <folder>', 'also write summary.csv and report.html there')
    .action(async (paths: string[], flags: object) => setExitCode(await summaryCommand(paths, flags)));
  program
    .command('doctor')
    .description('say what this machine has, test and time it, and advise on a backend')
    .option('--json', 'print the findings as JSON, for a bug report')
    .action(async ({ json }: { json?: boolean }) => setExitCode(await doctorCommand(version, json)));
  return program;
}
