import { mkdtempSync, readdirSync, readFileSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { checkout, snapshotCheckout } from './support/checkout';
import { Child, spawnNode } from './support/child';
import { programOutput, writeConsumer } from './support/consumer';

jest.setTimeout(300_000);

const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'prosa packaging ')));
const repository = join(scratch, 'repository');
const { devDependencies } = JSON.parse(readFileSync(join(checkout, 'package.json'), 'utf8'));

// `npm run` puts the checkout's tools on the PATH, where they would hide a missing install.
const PATH = process.env.PATH?.split(delimiter)
  .filter((folder) => !folder.startsWith(join(checkout, 'node_modules')))
  .join(delimiter);

function npm(command: 'npm' | 'npx', args: string[], cwd: string, env: NodeJS.ProcessEnv = {}): Child {
  const settings = { npm_config_prefer_offline: 'true', npm_config_audit: 'false', npm_config_fund: 'false' };
  return new Child(command, args, { cwd, env: { PATH, ...settings, ...env } });
}

async function pack(): Promise<string> {
  const output = await npm('npm', ['pack', '--json', '--pack-destination', scratch], repository).succeeded();
  return join(scratch, JSON.parse(output)[0].filename);
}

beforeAll(() => snapshotCheckout(repository));
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

describe('npm start, from a fresh clone and with NODE_ENV=production', () => {
  it.each([
    ['Ctrl+C', (child: Child) => child.signalGroup('SIGINT')],
    ['SIGINT to npm', (child: Child) => child.signal('SIGINT')],
    ['SIGTERM to npm', (child: Child) => child.signal('SIGTERM')],
  ])('shows transactions and exits 0 on %s', async (_, interrupt) => {
    const child = npm('npm', ['start'], repository, { NODE_ENV: 'production' });
    await child.waitFor(/response from/);
    interrupt(child);
    await child.succeeded();
  });
});

describe.each([
  ['a tarball', pack],
  ['a git URL', async () => `git+${pathToFileURL(repository)}`],
])('installed from %s', (name, source) => {
  const cwd = join(scratch, `from ${name}`);

  beforeAll(async () => {
    writeConsumer(cwd);
    const tools = ['typescript', '@types/node'].map((tool) => `${tool}@${devDependencies[tool]}`);
    await npm('npm', ['install', await source(), ...tools], cwd).succeeded();
  });

  it('compiles and runs a program as CommonJS and as ESM', async () => {
    await npm('npx', ['--no', 'tsc'], cwd).succeeded();
    for (const file of ['program.cjs', 'program.mjs']) {
      expect(await spawnNode([file], { cwd }).succeeded()).toMatch(programOutput);
    }
  });

  it.each(['rxjs', 'class-validator', '@prosa/tvf'])('shares one copy of %s with the consumer', async (library) => {
    const packages = join(cwd, 'node_modules/prosa/packages');
    const users = [cwd, ...readdirSync(packages).map((folder) => join(packages, folder))];
    // In a process of its own, because jest replaces Node's resolution.
    const script = `process.argv.slice(1).map((user) => require.resolve('${library}', { paths: [user] })).join('\\n')`;
    const copies = (await spawnNode(['--print', script, ...users], { cwd }).succeeded()).trim().split('\n');
    expect([...new Set(copies)]).toEqual([expect.stringContaining(cwd)]);
  });

  it('runs a flow into an embedded queue', async () => {
    const flow = ['--no', '--', 'prosa', 'flow', '-i', 'file:tsconfig.json', '-o', 'shm://test/Q'];
    const child = npm('npx', flow, cwd, { PROSA_DATA_DIR: join(cwd, 'data') });
    await child.succeeded();
    expect(child.stderr).toContain('1 message done');
  });

  it('runs injector and stub with `npx --no prosa run`, and exits 0 on SIGINT', async () => {
    const env = { NODE_OPTIONS: '--require ./print-pid.js' };
    const child = npm('npx', ['--no', 'prosa', 'run', '-c', 'my config.yml'], cwd, env);
    const [, pid] = await child.waitFor(/^pid (\d+)\n/m);
    await child.waitFor(/stub-1.*TEST_SERVICE/);
    await child.waitFor(/response from TEST_SERVICE/);
    process.kill(Number(pid), 'SIGINT');
    await child.succeeded();
  });
});
