/** Writes docs/api.md from the package's exports. With `--check`, fails if that file is out of date. */
import { readFileSync, writeFileSync } from 'node:fs';
import { format, resolveConfig } from 'prettier';
import ts from 'typescript';

const ENTRY = 'src/index.ts';
const OTHER_ENTRIES = { 'tfjs-laplace/io': 'src/io/index.ts', 'tfjs-laplace/report': 'src/report/index.ts' };
const PAGE = 'docs/api.md';

const { options } = ts.parseJsonConfigFileContent(
  ts.readConfigFile('tsconfig.json', (path) => ts.sys.readFile(path)).config,
  ts.sys,
  '.',
);
const program = ts.createProgram([ENTRY, ...Object.values(OTHER_ENTRIES)], options);
const checker = program.getTypeChecker();
const FLAGS: ts.TypeFormatFlags =
  ts.TypeFormatFlags.NoTruncation | ts.TypeFormatFlags.UseAliasDefinedOutsideCurrentScope;

const resolved = (symbol: ts.Symbol): ts.Symbol =>
  symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
const exportsOf = (module: ts.Symbol): ts.Symbol[] =>
  checker.getExportsOfModule(module).sort((a, b) => a.name.localeCompare(b.name, 'en'));

function commentOn(symbol: ts.Symbol): string {
  const text = ts.displayPartsToString(symbol.getDocumentationComment(checker)).replace(/\s+/g, ' ');
  return text ? `/** ${text} */\n` : '';
}

const typeOf = (symbol: ts.Symbol): ts.Type => checker.getTypeOfSymbol(symbol);

function functionText(exported: ts.Symbol): string {
  const symbol = resolved(exported);
  const signatures = typeOf(symbol)
    .getCallSignatures()
    .map((each) => `function ${exported.name}${checker.signatureToString(each, undefined, FLAGS)};`);
  return commentOn(symbol) + signatures.join('\n');
}

function typeText(exported: ts.Symbol): string {
  const symbol = resolved(exported);
  const [declaration] = symbol.declarations ?? [];
  if (ts.isTypeAliasDeclaration(declaration))
    return commentOn(symbol) + declaration.getText().replace(/^export /, '');
  const parameters = (declaration as ts.InterfaceDeclaration).typeParameters
    ?.map(({ name }) => name.text)
    .join(', ');
  const members = checker
    .getDeclaredTypeOfSymbol(symbol)
    .getProperties()
    .filter(({ name }) => /^[a-z]/.test(name));
  const memberText = (member: ts.Symbol): string => {
    const isOptional = member.flags & ts.SymbolFlags.Optional;
    const type = isOptional ? checker.getNonNullableType(typeOf(member)) : typeOf(member);
    return `${commentOn(member)}${member.name}${isOptional ? '?' : ''}: ${checker.typeToString(type, undefined, FLAGS)};`;
  };
  return `${commentOn(symbol)}interface ${exported.name}${parameters ? `<${parameters}>` : ''} {\n${members.map(memberText).join('\n')}\n}`;
}

const section = (title: string, entries: string[]): string =>
  `## ${title}\n\n\`\`\`typescript\n${entries.join('\n\n').replaceAll('Tensor<Rank>', 'Tensor')}\n\`\`\``;

const exportsIn = (entry: string): ts.Symbol[] =>
  exportsOf(checker.getSymbolAtLocation(program.getSourceFile(entry) as ts.SourceFile) as ts.Symbol);
const all = exportsIn(ENTRY);
const having = (flags: ts.SymbolFlags): ts.Symbol[] => all.filter((symbol) => resolved(symbol).flags & flags);
const page = [
  '# API reference',
  'Generated from the source by `npm run docs:api`. `TensorLike` is a tensor, a number or nested arrays of numbers, and `Numbers` is either of the last two.',
  section('Functions', having(ts.SymbolFlags.Function | ts.SymbolFlags.Variable).map(functionText)),
  ...having(ts.SymbolFlags.ValueModule).map((namespace) =>
    section(`\`${namespace.name}\``, exportsOf(resolved(namespace)).map(functionText)),
  ),
  section('Types', having(ts.SymbolFlags.Type).map(typeText)),
  ...Object.entries(OTHER_ENTRIES).map(([name, entry]) =>
    section(
      `From \`${name}\``,
      exportsIn(entry).map((symbol) =>
        (symbol.flags & ts.SymbolFlags.Type ? typeText : functionText)(symbol),
      ),
    ),
  ),
].join('\n\n');

const text = await format(page, { ...(await resolveConfig(PAGE)), parser: 'markdown' });
if (!process.argv.includes('--check')) writeFileSync(PAGE, text);
else if (readFileSync(PAGE, 'utf8') !== text)
  throw new Error(`${PAGE} is out of date. Run \`npm run docs:api\`.`);
