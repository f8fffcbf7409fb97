/** The library's messages name its options. In the command they name its flags, or nothing where it has none. */

const FLAGS: readonly (readonly [RegExp, string])[] = [
  [/`maxIterations` steps\. Raise that, or add/g, 'its limit of steps. Add'],
  [/`maxIterations` steps\. Raise that, or pass a `start`\. If it persists, the/g, 'its limit of steps. The'],
  [/Raise `maxIterations` or `batch`, or use/g, 'Use'],
  [/Pass a `start` away from it\. /g, ''],
  [/`mean` or `start`/g, 'a mean in the model file'],
  [/an `init`(, or pass `starts`)?/g, 'an init in a model file'],
  [/Pass `init`/g, 'Pass --init pathfinder'],
  [/`integrate\(model, \{ correct: true \}\)`/g, 'integrate --correct'],
  [
    /`sample\(model, \{ marginalize: false \}\)`|`sample` and `marginalize: false`/g,
    'sample --no-marginalize',
  ],
  [/`marginalize: false`/g, '--no-marginalize'],
  [/`metric: 'dense'`/g, '--metric dense'],
  [/Use solver 'auto' on backend 'float64'/g, 'Use --solver auto with --backend float64'],
  [/(use|need) (backend|solver) '([\w-]+)'/gi, '$1 --$2 $3'],
  [/`(starts|warmup|draws|reml)`/g, '--$1'],
  [/`(trials|exposure|censored|weights|zero|period)`/g, '--$1'],
  [/`maxima`/g, 'optimum.json'],
  [/`targetAcceptance`/g, '--target-acceptance'],
  [/`maxDepth`/g, '--max-depth'],
  [/`maxEvaluations`/g, '--max-evaluations'],
  [/give (it|`\w+`) a prior(?=\.)/g, '$& in a model file'],
  [/Fit by REML/g, 'Pass --reml'],
  [/predict for the population/g, 'pass --population'],
  [/needs a graph, which/g, 'needs --graph, a file that'],
];

export const inCommand = (message: string): string =>
  FLAGS.reduce((text, [option, flag]) => text.replace(option, flag), message);
