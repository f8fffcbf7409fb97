/** A new primitive must not compile until each analysis and each backend has a rule for it. */
import { readFileSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import ts from 'typescript';
import { longTest } from '../support/backend.js';

const OPTIONS = {
  strict: true,
  noImplicitReturns: true,
  skipLibCheck: true,
  module: ts.ModuleKind.NodeNext,
  target: ts.ScriptTarget.ES2023,
  types: [],
};

/** Those of `files` that have a type error once some text of another is replaced. */
function failing(files, edited, from, to) {
  const source = readFileSync(edited, 'utf8');
  expect(source).toContain(from);
  const host = ts.createCompilerHost(OPTIONS);
  const { readFile } = host;
  host.readFile = (name) => (resolve(name) === resolve(edited) ? source.replace(from, to) : readFile(name));
  const program = ts.createProgram(files, OPTIONS, host);
  const errors = files.flatMap((file) => program.getSemanticDiagnostics(program.getSourceFile(file)));
  return [...new Set(errors.map(({ file }) => relative('.', file.fileName)))];
}

const RULES = {
  'kind of node': {
    edit: ['src/graph/node.ts', "| { readonly kind: 'reshape' }", "| { readonly kind: 'reshape' | 'scan' }"],
    files: [
      'src/autodiff/rules.ts',
      'src/autodiff/affine.ts',
      'src/graph/evaluate.ts',
      'src/graph/lanes.ts',
      'src/graph/domain.ts',
      'src/graph/build.ts',
      'src/compile/roles.ts',
      'src/compile/native-node.ts',
    ],
  },
  'scalar op': {
    edit: ['kernels/scalar/ops.ts', 'sin: Math.sin,', 'sin: Math.sin, cbrt: Math.cbrt,'],
    files: [
      'src/autodiff/rules.ts',
      'src/graph/scalar-traits.ts',
      'kernels/webgpu/shaders/functions.ts',
      'kernels/tensorflow/scalar.ts',
    ],
  },
};

longTest.each(Object.keys(RULES))('a new %s is a type error wherever it needs a rule', (name) => {
  const { edit, files } = RULES[name];
  expect(failing(files, ...edit)).toEqual(files);
});

longTest('without the new primitives, those files have no error', () => {
  const files = Object.values(RULES).flatMap((rules) => rules.files);
  expect(failing(files, 'src/graph/node.ts', 'reshape', 'reshape')).toEqual([]);
});
