/** The site's pages. All links are relative, so it works under any path, and from a disk. */
import { Marked } from 'marked';
import { gfmHeadingId } from 'marked-gfm-heading-id';
import { cpSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const SECTIONS = { Workbench: 'workbench.html', Demos: 'demos.html', Manual: 'manual/index.html' };

interface Page {
  readonly path: string;
  /** These two are HTML. */
  readonly title: string;
  readonly main: string;
  readonly scripts?: readonly string[];
}

/** The policy lets no page send anything anywhere. */
function htmlOf({ path, title, main, scripts = [] }: Page): string {
  const root = '../'.repeat(path.split('/').length - 1);
  const links = Object.entries(SECTIONS).map(([name, target]) => {
    const isHere = target.split('/')[0] === path.split('/')[0];
    return `<a href="${root}${target}"${isHere ? ' aria-current="page"' : ''}>${name}</a>`;
  });
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="connect-src 'none'; form-action 'none'">
<title>${title}</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="${root}style.css">
${scripts.map((script) => `<script defer src="${root}${script}"></script>`).join('\n')}
</head>
<body>
<header><nav aria-label="Site"><a class="home" href="${root}index.html">tfjs-laplace</a>${links.join('')}</nav></header>
<main>${main}</main>
</body>
</html>
`;
}

const asPage = (path: string): string =>
  path.replace(/README\.md\b/, 'index.md').replace(/\.md(?=#|$)/, '.html');

function fromMarkdown(file: string, path: string): Page {
  const marked = new Marked(gfmHeadingId(), {
    walkTokens(token) {
      const link = token as { type: string; href: string };
      if (link.type === 'link' && !link.href.startsWith('https:')) link.href = asPage(link.href);
    },
  });
  const html = marked.parse(readFileSync(file, 'utf8'), { async: false });
  const title = /<h1.*?>(.*?)<\/h1>/.exec(html)?.[1] ?? '';
  const scrolling = html.replace(/<table>.*?<\/table>/gs, '<div class="scroll" tabindex="0">$&</div>');
  return { path, title: titled(title), main: `<article>${scrolling}</article>` };
}

const titled = (title: string): string => (title === 'tfjs-laplace' ? title : `${title} · tfjs-laplace`);

const WORKBENCH = `<h1>Workbench</h1>
<p>Fit a <a href="manual/docs/formulas.html">formula</a> to a CSV file or a workbook, which you can also drop on this page.
Nothing leaves your browser. <a href="manual/docs/workbench.html">The manual</a> says more.</p>
<noscript>The workbench needs JavaScript.</noscript>`;

const MANUAL = ['README.md', 'CONTRIBUTING.md', 'reference/README.md'];
const MANUAL_FILES = ['CITATION.cff', 'docs/figures', 'docs/data'];

export function writePages(folder: string): void {
  const docs = readdirSync('docs').filter((name) => name.endsWith('.md'));
  const manual = [...MANUAL, ...docs.map((name) => `docs/${name}`)];
  const pages: Page[] = [
    { ...fromMarkdown('demos/front.md', 'index.html'), title: 'tfjs-laplace', scripts: ['moved.js'] },
    {
      path: 'workbench.html',
      title: titled('Workbench'),
      main: WORKBENCH,
      scripts: ['worker.js', 'workbench.js'],
    },
    { path: 'demos.html', title: titled('Demos'), main: '', scripts: ['worker.js', 'demos.js'] },
    ...manual.map((file) => fromMarkdown(file, `manual/${asPage(file)}`)),
  ];
  for (const page of pages) {
    mkdirSync(dirname(join(folder, page.path)), { recursive: true });
    writeFileSync(join(folder, page.path), htmlOf(page));
  }
  for (const path of MANUAL_FILES) cpSync(path, join(folder, 'manual', path), { recursive: true });
  cpSync('demos/style.css', join(folder, 'style.css'));
}
