/*
 * Checks every fenced block of README.md and docs/*.md. Each page has a scratch folder, and its blocks run in order.
 *
 *   ts          A complete program. It is type-checked, then run by node, or by jest if it calls `it` or `describe`,
 *               and must exit 0. With top-level await it is ESM, otherwise CommonJS.
 *   yaml, toml  Must pass `prosa run --dry_run`.
 *   json        Must parse.
 *   sh          `npx --no prosa` and `node` lines are run. `npm run`, `npm start` and `npm test` must name a script.
 *               Lines that set a project up (SETUP below) are left alone; any other line fails.
 *   text        Output, left alone, as are mermaid diagrams.
 *
 * Markers are comments just above a block, one in each, such as <!-- docs-test: file app.ts -->
 *
 *   file NAME     Saves the block for later ones to import or pass to a command. app.ts compiles to app.js, which is
 *                 also dist/app.js. A named block with top-level await needs a name that ends in .mts.
 *   compile       Type-checks a ts block without running it.
 *   until REGEX   For what runs until signalled: awaits that output, sends SIGINT, and expects exit code 0.
 *   exit CODE     Expects that exit code, for an example of a mistake.
 *   module FILE   Adds `--module FILE` to the dry run of a yaml or toml block.
 *   job           The yaml block is a job, and must pass `prosa job --dry_run`.
 *   skip REASON   Does not check the block. With `file`, it is still saved.
 */
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import ts from 'typescript';
import { checkout, writeFile } from './support/checkout';
import { Child, spawnNode } from './support/child';
import { compilerOptions } from './support/consumer';
import { parseMarkdown, type Block } from './support/markdown';

const MARKER = /^(compile |job |exit \d+|(file|until|module|skip) .+)$/;
const SETUP = /^(cd|mkdir|git clone|npm (ci|init|install|pack)|npx --no (-- )?(tsc|jest))( |$)/;

const scratch = mkdtempSync(join(tmpdir(), 'prosa-docs-'));
process.env.PROSA_DATA_DIR = join(scratch, 'data');
const prosa = join(checkout, 'packages/cli/bin/prosa.js');
const { scripts } = JSON.parse(readFileSync(join(checkout, 'package.json'), 'utf8'));

const read = (path: string) => parseMarkdown(readFileSync(path, 'utf8'));
const pages = ['README.md', 'CONTRIBUTING.md', ...readdirSync(join(checkout, 'docs')).map((name) => `docs/${name}`)]
  .filter((path) => path.endsWith('.md'))
  .map((path) => ({ path, cwd: join(scratch, path), ...read(join(checkout, path)) }));

function awaitsAtTopLevel(node: ts.Node): boolean {
  if (ts.isAwaitExpression(node) || node.kind === ts.SyntaxKind.AwaitKeyword) return true;
  return !ts.isFunctionLike(node) && ts.forEachChild(node, awaitsAtTopLevel) === true;
}

function fileOf({ language, code, line, markers }: Block): string {
  const isEsm = language === 'ts' && awaitsAtTopLevel(ts.createSourceFile('block.ts', code, ts.ScriptTarget.Latest));
  return markers.file ?? `line-${line}.${isEsm ? 'mts' : language}`;
}

async function expectToEnd(child: Child, { markers }: Block): Promise<void> {
  if (markers.until) {
    await child.waitFor(new RegExp(markers.until, 'm'));
    child.signal('SIGINT');
  }
  const code = await child.exited;
  if (code !== Number(markers.exit ?? 0)) throw new Error(`Ended with ${code}:\n${child.output}`);
}

async function runProgram(block: Block, cwd: string): Promise<void> {
  const file = fileOf(block).replace(/ts$/, 'js');
  const config = JSON.stringify({ rootDir: cwd, transform: {}, testMatch: [`<rootDir>/${file}`] });
  const isTest = /^\s*(describe|it|test)(\.each)?\(/m.test(block.code);
  await expectToEnd(
    spawnNode(isTest ? [require.resolve('jest/bin/jest'), '--config', config] : [file], { cwd }),
    block,
  );
}

async function dryRun(block: Block, cwd: string): Promise<void> {
  const module = block.markers.module ? ['--module', block.markers.module] : [];
  writeFile(join(cwd, fileOf(block)), block.code);
  const command = block.markers.job === undefined ? ['run', '-c'] : ['job'];
  await expectToEnd(spawnNode([prosa, ...command, fileOf(block), ...module, '--dry_run'], { cwd }), block);
}

async function runCommands(block: Block, cwd: string): Promise<void> {
  const lines = block.code.replaceAll('\\\n', '').split('\n');
  for (const line of lines.map((text) => text.replace(/(^|\s)#.*/, '').trim()).filter(Boolean)) {
    // The project is on no registry: a package of that name would be a stranger's.
    expect(line).not.toMatch(/^npm install( .*)? (prosa|@prosa\/\w+)(@| |$)/);
    const command = line.replace(/^(\w+=\S* +)*/, '');
    const script = /^npm (?:run +(\S+)|(start|test)\b)/.exec(command);
    if (script) {
      expect(Object.keys(scripts)).toContain(script[1] ?? script[2]);
    } else if (/^(node|npx --no (-- )?prosa) /.test(command)) {
      // A signal has to reach the program itself, and npx puts a shell in between. After `--` it only adds a second.
      const direct = line.replace(
        block.markers.until ? /npx --no (-- )?prosa/ : 'npx --no -- prosa',
        'node_modules/.bin/prosa',
      );
      await expectToEnd(new Child('sh', ['-c', `exec env ${direct}`], { cwd }), block);
    } else if (!SETUP.test(command)) {
      throw new Error(`Cannot check "${line}". Mark its block with <!-- docs-test: skip REASON -->.`);
    }
  }
}

const checks: Record<string, (block: Block, cwd: string) => unknown> = {
  ts: runProgram,
  yaml: dryRun,
  toml: dryRun,
  json: (block) => JSON.parse(block.code),
  sh: runCommands,
};

let compiler: Child;

beforeAll(async () => {
  const files: string[] = [];
  symlinkSync(join(checkout, 'node_modules'), join(scratch, 'node_modules'));
  for (const { cwd, blocks } of pages) {
    mkdirSync(cwd, { recursive: true });
    symlinkSync(join(checkout, 'node_modules'), join(cwd, 'node_modules'));
    symlinkSync('.', join(cwd, 'dist'));
    for (const block of blocks.filter(({ language, markers }) => language === 'ts' && !markers.skip)) {
      const file = join(cwd, fileOf(block));
      if (files.includes(file)) throw new Error(`Two blocks are named ${file}.`);
      files.push(file);
      // Padded, so that the compiler's line numbers are the page's.
      writeFile(file, '\n'.repeat(block.line) + block.code);
    }
  }
  const options = { ...compilerOptions, types: ['node', 'jest'], moduleDetection: 'force', skipLibCheck: true };
  writeFile(join(scratch, 'tsconfig.json'), { compilerOptions: options, files });
  compiler = spawnNode([require.resolve('typescript/bin/tsc')], { cwd: scratch });
  await compiler.exited;
}, 120_000);

afterAll(() => rmSync(scratch, { recursive: true, force: true }));

it('type-checks every ts block', () => compiler.succeeded());

describe.each(pages)('$path', ({ path, cwd, blocks, links }) => {
  it('uses only known markers', () => {
    const written = blocks.flatMap(({ markers }) => Object.entries(markers).map((marker) => marker.join(' ')));
    expect(written.filter((marker) => !MARKER.test(marker))).toEqual([]);
  });

  it('links only to files and headings that exist', () => {
    const broken = links.filter((link) => {
      if (/^\w+:/.test(link)) return false;
      const [file, anchor] = decodeURI(link).split('#');
      const target = join(checkout, file ? join(dirname(path), file) : path);
      return !existsSync(target) || (anchor && target.endsWith('.md') && !read(target).anchors.includes(anchor));
    });
    expect(broken).toEqual([]);
  });

  for (const block of blocks) {
    const { language, line, markers } = block;
    if (['text', 'mermaid'].includes(language) || markers.skip || (language === 'ts' && 'compile' in markers)) continue;

    it(`${language} block at line ${line}`, async () => {
      // Only the files shown so far: a prosa.yml further down must not configure this block.
      for (const shown of blocks.filter((other) => other.line <= line && other.markers.file)) {
        writeFile(join(cwd, shown.markers.file), shown.code);
      }
      expect(Object.keys(checks)).toContain(language);
      await checks[language](block, cwd);
    });
  }
});
