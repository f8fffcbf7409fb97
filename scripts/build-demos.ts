/** Writes the static site to demos/dist, or into `--out`. With `--serve`, serves it too. */
import { build, context, type Plugin } from 'esbuild';
import { readFileSync, rmSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { writePages } from './site-pages.js';

const { values: flags } = parseArgs({
  options: { serve: { type: 'boolean' }, out: { type: 'string', default: 'demos/dist' } },
});
const OUT = flags.out;

/** `import source from './model.ts?text'` gives the very file that runs. */
const asText: Plugin = {
  name: 'text',
  setup(bundler) {
    bundler.onResolve({ filter: /\?text$/ }, ({ path, resolveDir }) => ({
      path: resolve(resolveDir, path.slice(0, -5)),
      namespace: 'text',
    }));
    bundler.onLoad({ filter: /./, namespace: 'text' }, ({ path }) => ({
      contents: readFileSync(path),
      loader: 'text',
    }));
  },
};

// Classic scripts, as a page opened from disk may not load modules. The one use of import.meta is for Node.
const common = {
  bundle: true,
  minify: true,
  format: 'iife',
  target: 'es2022',
  define: { 'import.meta.url': '""' },
} as const;

if (OUT === 'demos/dist') rmSync(OUT, { recursive: true, force: true });
const entryPoints = {
  demos: 'demos/shell/main.ts',
  workbench: 'demos/workbench/main.ts',
  moved: 'demos/shell/moved.ts',
};
await build({ ...common, entryPoints, outdir: OUT, plugins: [asText] });
await build({
  ...common,
  entryPoints: ['demos/shell/worker.ts'],
  outdir: OUT,
  banner: { js: 'function workerMain() {' },
  footer: { js: '}' },
});
writePages(OUT);
console.log(`Wrote ${OUT}. Open its index.html, or copy the folder to any web server.`);

if (flags.serve) {
  const { port } = await (await context({})).serve({ servedir: OUT, host: '127.0.0.1' });
  console.log(`Serving it at http://127.0.0.1:${port}/`);
}
