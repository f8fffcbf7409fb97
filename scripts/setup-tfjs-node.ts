/**
 * Installs @tensorflow/tfjs-node beside the project's packages, without changing package.json.
 *
 * Its own install script downloads libtensorflow. On a closed network, its binding can be built against the library in
 * pip's tensorflow_cpu wheel (`--from-wheel`) or in conda-forge's libtensorflow (`--from-conda`, with micromamba).
 * That needs Linux, g++ and Node's headers.
 */
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { parseArgs } from 'node:util';

const PACKAGE = '@tensorflow/tfjs-node';

/** The exit status when the library cannot be fetched, which is not a broken build. */
const NO_LIBRARY = 3;

/** Outside node_modules, so that the library outlasts `npm ci`. */
const CACHE = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'tfjs-laplace');

interface Source {
  readonly fetch: readonly [command: string, ...args: string[]];
  readonly headers: string;
  readonly folder: string;
  readonly libraries: readonly string[];
}

const WHEEL = join(CACHE, 'tensorflow_cpu-2.21.0');
const PIP_FLAGS = ['--quiet', '--no-deps', '--no-compile', '--upgrade', '--target', WHEEL];
const FROM_WHEEL: Source = {
  fetch: ['python3', '-m', 'pip', 'install', ...PIP_FLAGS, 'tensorflow_cpu==2.21.0'],
  headers: join(WHEEL, 'tensorflow/include'),
  folder: join(WHEEL, 'tensorflow'),
  libraries: ['libtensorflow_cc.so.2', 'libtensorflow_framework.so.2'],
};

const CONDA = join(CACHE, 'libtensorflow-2.8.0');
const FROM_CONDA: Source = {
  fetch: ['micromamba', 'create', '-q', '-y', '-p', CONDA, '-c', 'conda-forge', 'libtensorflow=2.8.0=cpu*'],
  headers: join(CONDA, 'include'),
  folder: join(CONDA, 'lib'),
  libraries: ['libtensorflow.so', 'libtensorflow_framework.so'],
};

const run = (command: string, ...args: string[]): void =>
  void execFileSync(command, args, { stdio: 'inherit' });

/** Without --save-dev, npm passes over a package that is an optional peer. --no-save still leaves the files alone. */
const fetchPackage = (): void =>
  run('npm', 'install', '--no-save', '--save-dev', '--ignore-scripts', `${PACKAGE}@4.22.0`);

function fetchLibrary({ fetch, folder, libraries }: Source): void {
  if (existsSync(join(folder, libraries[0]))) return;
  const [command, ...args] = fetch;
  const { status, error } = spawnSync(command, args, { stdio: 'inherit' });
  if (status === 0) return;
  const why = error ? `${command} is not installed` : `${args.at(-1)} could not be installed`;
  console.error(`${why}, so ${PACKAGE} was not set up.`);
  process.exit(NO_LIBRARY);
}

function buildAgainst(source: Source): void {
  fetchLibrary(source);
  fetchPackage();
  const root = resolve('node_modules', PACKAGE);
  const headers = [join(dirname(process.execPath), '../include/node'), '/usr/include/node', source.headers];
  mkdirSync(join(root, 'lib/napi-v8'), { recursive: true });
  run(
    'g++',
    ...'-std=c++17 -O2 -shared -fPIC -w -DNODE_GYP_MODULE_NAME=tfjs_binding'.split(' '),
    ...headers.map((path) => `-I${path}`),
    ...['tfjs_backend.cc', 'tfjs_binding.cc'].map((file) => join(root, 'binding', file)),
    `-L${source.folder}`,
    ...source.libraries.map((library) => `-l:${library}`),
    `-Wl,-rpath,${source.folder}`,
    '-o',
    join(root, 'lib/napi-v8/tfjs_binding.node'),
  );
}

const { values: flags } = parseArgs({
  options: { 'from-wheel': { type: 'boolean' }, 'from-conda': { type: 'boolean' } },
});
if (flags['from-wheel']) {
  buildAgainst(FROM_WHEEL);
} else if (flags['from-conda']) {
  buildAgainst(FROM_CONDA);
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
