/**
 * Installs @tensorflow/tfjs-node beside the project's packages, without changing package.json.
 *
 * Its own install script downloads libtensorflow. With `--from-wheel`, for a closed network, its binding is built
 * against the same library in pip's tensorflow_cpu wheel instead. That needs Linux, g++ and Node's headers.
 */
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { parseArgs } from 'node:util';

const PACKAGE = '@tensorflow/tfjs-node';
const WHEEL = 'tensorflow_cpu==2.21.0';
/** The exit status when pip cannot supply the wheel, which is not a broken build. */
const NO_WHEEL = 3;

const run = (command: string, ...args: string[]): void =>
  void execFileSync(command, args, { stdio: 'inherit' });

/** Without --save-dev, npm passes over a package that is an optional peer. --no-save still leaves the files alone. */
const fetchPackage = (): void =>
  run('npm', 'install', '--no-save', '--save-dev', '--ignore-scripts', `${PACKAGE}@4.22.0`);

function buildAgainstWheel(): void {
  // Outside node_modules, so that the 1.3 GB outlasts `npm ci`.
  const cache = join(
    process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'),
    'tfjs-laplace',
    WHEEL.replace('==', '-'),
  );
  const library = join(cache, 'tensorflow');
  const pip = [
    '-m',
    'pip',
    'install',
    '--quiet',
    '--no-deps',
    '--no-compile',
    '--upgrade',
    '--target',
    cache,
    WHEEL,
  ];
  if (
    !existsSync(join(library, 'libtensorflow_cc.so.2')) &&
    spawnSync('python3', pip, { stdio: 'inherit' }).status !== 0
  ) {
    console.error(`pip could not install ${WHEEL}, so ${PACKAGE} was not set up.`);
    process.exit(NO_WHEEL);
  }
  fetchPackage();
  const root = resolve('node_modules', PACKAGE);
  mkdirSync(join(root, 'lib/napi-v8'), { recursive: true });
  run(
    'g++',
    ...'-std=c++17 -O2 -shared -fPIC -w -DNODE_GYP_MODULE_NAME=tfjs_binding'.split(' '),
    ...[
      join(dirname(process.execPath), '../include/node'),
      '/usr/include/node',
      join(library, 'include'),
    ].map((path) => `-I${path}`),
    ...['tfjs_backend.cc', 'tfjs_binding.cc'].map((file) => join(root, 'binding', file)),
    ...[
      `-L${library}`,
      '-l:libtensorflow_cc.so.2',
      '-l:libtensorflow_framework.so.2',
      `-Wl,-rpath,${library}`,
    ],
    ...['-o', join(root, 'lib/napi-v8/tfjs_binding.node')],
  );
}

if (parseArgs({ options: { 'from-wheel': { type: 'boolean' } } }).values['from-wheel']) {
  buildAgainstWheel();
} else {
  fetchPackage();
  // By name, as npm may hold back a dependency's install script.
  run('npm', 'run', 'install', '--prefix', resolve('node_modules', PACKAGE));
}
run(
  process.execPath,
  '-e',
  `console.log('TensorFlow', require('${PACKAGE}').backend().binding.TF_Version, 'is ready.')`,
);
