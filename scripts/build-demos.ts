/** Writes the static site to demos/dist. With `--serve`, serves it too. */
import { build, context, type Plugin } from 'esbuild';
import { cpSync, readFileSync, rmSync } from 'node:fs';
import { resolve } from 'node:path';

const OUT = 'demos/dist';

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

rmSync(OUT, { recursive: true, force: true });
await build({ ...common, entryPoints: ['demos/shell/main.ts'], outdir: OUT, plugins: [asText] });
await build({
  ...common,
  entryPoints: ['demos/shell/worker.ts'],
  outdir: OUT,
  banner: { js: 'function workerMain() {' },
  footer: { js: '}' },
});
for (const file of ['index.html', 'style.css']) cpSync(`demos/${file}`, `${OUT}/${file}`);
console.log(`Wrote ${OUT}. Open its index.html, or copy the folder to any web server.`);

if (process.argv.includes('--serve')) {
  const { port } = await (await context({})).serve({ servedir: OUT, host: '127.0.0.1' });
  console.log(`Serving it at http://127.0.0.1:${port}/`);
}
