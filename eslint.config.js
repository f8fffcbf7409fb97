import js from '@eslint/js';
import globals from 'globals';
import { builtinModules } from 'node:module';
import ts from 'typescript-eslint';

/** What each folder of src/ may import, besides itself and kernels/. */
const TRACING = ['support', 'graph', 'trace'];
const LAYERS = {
  support: [],
  graph: [],
  trace: ['graph'],
  autodiff: TRACING,
  compile: TRACING,
  laplace: [...TRACING, 'autodiff', 'compile'],
  model: [...TRACING, 'autodiff', 'compile', 'laplace'],
  library: [...TRACING, 'autodiff', 'model'],
  inference: ['support'],
  diagnostics: ['support', 'inference'],
  io: ['support', 'inference', 'diagnostics', 'model', 'library'],
  assess: ['support', 'inference', 'diagnostics', 'model', 'fit'],
  report: ['support', 'diagnostics', 'model', 'fit', 'assess'],
  fit: ['support', 'inference', 'diagnostics', 'model'],
};

const BROWSER_SAFE = [
  { regex: `^(node:.*|${builtinModules.join('|')})$`, message: 'The library must run in a browser.' },
  { regex: '(^|/)(test|benchmarks|demos|reference|scripts)/', message: 'The library stands alone.' },
];

const restrict = (files, ...patterns) => ({
  files: [files],
  rules: { 'no-restricted-imports': ['error', { patterns: [...BROWSER_SAFE, ...patterns] }] },
});

const layerRules = Object.entries(LAYERS).map(([layer, allowed]) => {
  const others = [...Object.keys(LAYERS), 'cli'].filter(
    (other) => other !== layer && !allowed.includes(other),
  );
  return restrict(
    `src/${layer}/**`,
    {
      regex: `^(\\.\\./)+(${others.join('/|')}/|index\\.js)`,
      message: `src/${layer} may import: ${allowed.join(', ')}.`,
    },
    ...(layer === 'inference'
      ? [{ regex: '@tensorflow|/kernels/', message: 'Inference knows no tensors.' }]
      : []),
  );
});

export default ts.config(
  { ignores: ['**/dist', '**/*.generated.ts'] },
  js.configs.recommended,
  ts.configs.strict,
  { languageOptions: { globals: { ...globals.node, ...globals.browser } } },
  {
    files: ['{src,kernels,benchmarks,demos,reference,scripts}/**/*.ts'],
    ignores: ['kernels/float64/assembly/**'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
  },
  { files: ['test/**'], languageOptions: { globals: globals.jest } },
  restrict('src/*.ts'),
  restrict('kernels/**', { regex: '/src/', message: 'kernels/ imports nothing from src/.' }),
  layerRules,
  // The command alone may use Node's modules, and any layer.
  {
    files: ['src/cli/**'],
    rules: { 'no-restricted-imports': ['error', { patterns: BROWSER_SAFE.slice(1) }] },
  },
);
