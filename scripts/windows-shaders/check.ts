/**
 * Compiles shaders as Chrome and Node do on Windows: Dawn's Windows build turns WGSL into HLSL, for FXC or DXC. All of
 * them come in the webgpu package, and run here under Wine. Nothing is executed. CONTRIBUTING.md says what to install.
 */
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, mkdirSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism, homedir } from 'node:os';
import { basename, join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { CASE_NAMES } from '../../reference/load.js';
import { ensureAdapter } from '../software-adapter.js';
import { shadersOf } from './shaders.js';

const FOLDER = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'tfjs-laplace', 'windows');
const NODE = join(FOLDER, 'node', 'node.exe');
const ADDON = join(FOLDER, 'no-driver.node');
const SHADERS = join(FOLDER, 'shaders');
const HERE = resolve('scripts/windows-shaders');
const DAWN = resolve('node_modules/webgpu/dist/win32-x64/dawn.node');

/** Microsoft's FXC in place of Wine's own. It is taken before `ensureAdapter`, as Wine needs Mesa's Vulkan. */
const WINE_ENV = {
  ...process.env,
  WINEPREFIX: join(FOLDER, 'wine'),
  WINEDEBUG: '-all',
  WINEDLLOVERRIDES: 'd3dcompiler_47=n;mscoree,mshtml=',
};

const { values, positionals } = parseArgs({
  options: { compiler: { type: 'string' }, seconds: { type: 'string', default: '900' } },
  allowPositionals: true,
});

interface Outcome {
  readonly file: string;
  readonly ms: number;
  readonly refusal?: string;
}

function setUp(): void {
  const run = (command: string, ...args: string[]): void =>
    void execFileSync(command, args, { env: WINE_ENV, stdio: ['ignore', 'ignore', 'inherit'] });
  mkdirSync(FOLDER, { recursive: true });
  if (!existsSync(NODE)) {
    const from = ['--platform', 'win-64', '-c', 'conda-forge', 'nodejs=20'];
    run('micromamba', 'create', '-q', '-y', '-p', join(FOLDER, 'node'), ...from);
  }
  run('x86_64-w64-mingw32-gcc', '-shared', '-o', ADDON, join(HERE, 'no-driver.c'), '-ld3d12');
  run('wine', 'winecfg', '-v', 'win10');
}

function written(shaders: ReadonlyMap<string, string>): string[] {
  rmSync(SHADERS, { recursive: true, force: true });
  mkdirSync(SHADERS);
  return [...shaders].map(([name, source]) => {
    writeFileSync(join(SHADERS, `${name}.wgsl`), source);
    return `${name}.wgsl`;
  });
}

/** Through a file, as Node cannot write to a pipe under Wine. */
async function compile(compiler: string, files: readonly string[], log: string): Promise<Outcome[]> {
  const output = openSync(log, 'w');
  const paths = [join(HERE, 'in-wine.mjs'), ADDON, DAWN].map((path) => `Z:${path}`);
  const child = spawn('wine', [NODE, ...paths, ...files], {
    cwd: SHADERS,
    env: { ...WINE_ENV, COMPILER: compiler, MOST_SECONDS: values.seconds },
    stdio: ['ignore', output, output],
  });
  await once(child, 'close');
  closeSync(output);
  const lines = readFileSync(log, 'utf8').split('\n');
  const outcomes = lines.filter((line) => line.startsWith('{')).map((line) => JSON.parse(line) as Outcome);
  if (outcomes.length === 0) throw new Error(`${files[0]} ended Wine's Node. See ${log}.`);
  const rest = files.slice(outcomes.length);
  return rest.length > 0 ? [...outcomes, ...(await compile(compiler, rest, log))] : outcomes;
}

async function check(compiler: string, files: readonly string[]): Promise<void> {
  const cores = availableParallelism();
  const shares = Array.from({ length: cores }, (_, core) => {
    const share = files.filter((_, i) => i % cores === core);
    return compile(compiler, share, join(FOLDER, `${compiler}-${core}.log`));
  });
  const outcomes = (await Promise.all(shares)).flat().sort((a, b) => a.ms - b.ms);
  const refused = outcomes.filter(({ refusal }) => refusal);
  for (const { file, refusal = '' } of refused)
    console.log(`${join(SHADERS, file)}: ${/error X\d+.*|:\d+: error: .*/.exec(refusal)?.[0] ?? refusal}`);
  const seconds = ({ ms }: Outcome): string => `${(ms / 1000).toFixed(1)} s`;
  const slowest = outcomes[outcomes.length - 1];
  console.log(
    `${compiler.toUpperCase()} compiled ${files.length - refused.length} of ${files.length} shaders. ` +
      `The median took ${seconds(outcomes[outcomes.length >> 1])}, ` +
      `and the slowest, ${basename(slowest.file)}, ${seconds(slowest)}.`,
  );
  if (refused.length > 0) process.exitCode = 1;
}

const compilers = ['dxc', 'fxc'].filter((name) => name === (values.compiler ?? name));
if (compilers.length === 0) throw new Error('--compiler must be dxc or fxc.');
setUp();
if (!ensureAdapter()) throw new Error('The shaders are written for a WebGPU adapter, and there is none.');
const files = written(await shadersOf(positionals.length > 0 ? positionals : CASE_NAMES));
for (const compiler of compilers) await check(compiler, files);
process.exit();
