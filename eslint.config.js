import js from '@eslint/js';
import globals from 'globals';
import { builtinModules } from 'node:module';
import { dirname, join, relative, sep } from 'node:path';
import ts from 'typescript-eslint';

/** What each folder of src/ may import, besides itself and kernels/. */
const TRACING = ['support', 'graph', 'trace'];
const METHOD = [...TRACING, 'autodiff', 'laplace/method'];
const LAPLACE = [...TRACING, 'autodiff', 'compile', 'laplace'];
const LAYERS = {
  support: [],
  graph: [],
  trace: ['graph'],
  autodiff: TRACING,
  compile: TRACING,
  'laplace/method': METHOD,
  'laplace/exact': METHOD,
  'laplace/shortcuts': [...METHOD, 'laplace/schedule/phase', 'laplace/schedule/record'],
  'laplace/schedule': LAPLACE,
  'laplace/sparse': LAPLACE,
  'laplace/iterative': [...METHOD, 'laplace/sparse'],
  'laplace/vecchia': LAPLACE,
  model: LAPLACE,
  'model/spec': LAPLACE,
  'model/compiled': [...LAPLACE, 'model/spec'],
  'model/compiled/probe': [...LAPLACE, 'model/spec', 'library'],
  'model/prediction': [...LAPLACE, 'model/spec', 'model/compiled'],
  library: [...TRACING, 'autodiff', 'model'],
  'library/fields': [...METHOD, 'laplace/sparse', 'laplace/vecchia', 'model', 'library'],
  'library/equations': [...METHOD, 'model', 'library'],
  'library/dosing': [...METHOD, 'model', 'library', 'formula'],
  algorithms: ['support'],
  draws: ['support', 'algorithms'],
  fit: ['support', 'algorithms', 'draws', 'model'],
  'model-checks': ['support', 'algorithms', 'draws', 'model', 'fit'],
  formula: ['support', 'algorithms/vectors'],
  regression: [...METHOD, 'laplace/vecchia', 'algorithms', 'draws', 'model', 'library', 'fit', 'formula'],
  refits: [...LAPLACE, 'algorithms', 'draws', 'model', 'library', 'fit', 'formula', 'regression'],
  'after-fit': [...LAPLACE, 'algorithms', 'model', 'library', 'fit', 'formula', 'regression', 'refits'],
  saving: ['support', 'draws', 'model', 'library', 'fit', 'formula', 'regression'],
  io: ['support', 'algorithms', 'draws', 'model', 'library', 'formula', 'regression'],
  doctor: ['support', 'model', 'library', 'index'],
  report: [
    ...TRACING,
    'autodiff',
    'draws',
    'model',
    'library',
    'fit',
    'model-checks',
    'refits',
    'after-fit',
    'formula',
    'regression',
  ],
};

/** So that each can be deleted alone, these folders' files may not import one another. */
const INDEPENDENT = ['laplace/shortcuts'];

const SOURCE = join(import.meta.dirname, 'src');
const inSource = (path) =>
  relative(SOURCE, path)
    .replaceAll(sep, '/')
    .replace(/\.[jt]s$/, '');
const isWithin = (path, folder) => `${path}/`.startsWith(`${folder}/`);

/** Follows each relative import to its file, which a pattern on the text of the import cannot do. */
const layers = {
  create(context) {
    const file = inSource(context.filename);
    const layer = Object.keys(LAYERS).findLast((folder) => isWithin(file, folder));
    if (!layer) return {};
    const allowed = [...LAYERS[layer], ...(INDEPENDENT.includes(layer) ? [] : [layer])];
    function check({ source }) {
      if (!source?.value?.startsWith('.')) return;
      const target = inSource(join(dirname(context.filename), source.value));
      if (!['../kernels', ...allowed].some((folder) => isWithin(target, folder)))
        context.report({ node: source, message: `src/${layer} may import only ${allowed.join(', ')}.` });
    }
    return { 'ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration': check };
  },
};

const BROWSER_SAFE = [
  { regex: `^(node:.*|${builtinModules.join('|')})$`, message: 'The library must run in a browser.' },
  { regex: '(^|/)(test|benchmarks|demos|reference|scripts)/', message: 'The library stands alone.' },
];

/** Lines that are packed to look short. An exchange of two values, `[a, b] = [b, a]`, is the one parallel assignment allowed. */
const plainLines = {
  create(context) {
    const textsOf = (list) => list.elements.map((element) => element && context.sourceCode.getText(element));
    function checkAssignment(node, names, values) {
      if (names.type !== 'ArrayPattern' || values?.type !== 'ArrayExpression') return;
      if (values.elements.some((element) => element?.type === 'SpreadElement')) return;
      if (textsOf(names).join() === textsOf(values).toReversed().join()) return;
      context.report({ node, message: 'Assign each name in a statement of its own.' });
    }
    return {
      VariableDeclarator: (node) => checkAssignment(node, node.id, node.init),
      AssignmentExpression: (node) => checkAssignment(node, node.left, node.right),
      'ObjectExpression > SpreadElement > ObjectExpression, ArrayExpression > SpreadElement > ArrayExpression':
        (node) => context.report({ node, message: 'List these in the enclosing literal.' }),
    };
  },
};

const restrict = (files, ...patterns) => ({
  files: [files],
  rules: { 'no-restricted-imports': ['error', { patterns: [...BROWSER_SAFE, ...patterns] }] },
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
    rules: {
      '@typescript-eslint/switch-exhaustiveness-check': [
        'error',
        { allowDefaultCaseForExhaustiveSwitch: false },
      ],
    },
  },
  { files: ['test/**'], languageOptions: { globals: globals.jest } },
  {
    plugins: { project: { rules: { layers, 'plain-lines': plainLines } } },
    rules: { 'project/plain-lines': 'error' },
  },
  { files: ['src/**'], rules: { 'project/layers': 'error' } },
  restrict('src/**'),
  restrict('kernels/**', { regex: '/src/', message: 'kernels/ imports nothing from src/.' }),
  restrict('src/algorithms/**', {
    regex: '@tensorflow|/kernels/(?!scalar/special)',
    message: 'The algorithms know no tensors.',
  }),
  restrict('src/laplace/method/**', { regex: '/kernels/', message: 'The method knows no backend.' }),
  // The command alone may use Node's modules, and any layer.
  {
    files: ['src/cli/**'],
    rules: { 'no-restricted-imports': ['error', { patterns: BROWSER_SAFE.slice(1) }] },
  },
);
