import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { checkout, snapshotCheckout } from '../support/checkout';
import { type Child, spawnNode } from '../support/child';
import { programOutput, writeConsumer } from '../support/consumer';
import { freePort, until } from '../support/sockets';
import { pack, scratch, shell } from './npm';

const { devDependencies } = JSON.parse(readFileSync(join(checkout, 'package.json'), 'utf8'));

function gitUrl(): string {
  snapshotCheckout(join(scratch, 'repository'));
  return `git+${pathToFileURL(join(scratch, 'repository'))}`;
}

it.each([
  ['Ctrl+C', (child: Child) => child.signalGroup('SIGINT')],
  ['SIGTERM to npm', (child: Child) => child.signal('SIGTERM')],
])('npm start prints a page and a line that work, and leaves no process on %s', async (_, interrupt) => {
  const env: Record<string, string> = { NODE_ENV: 'production', SWITCH_DATA: join(scratch, 'switch') };
  for (const name of ['TERMINAL', 'SHOP', 'ISSUER', 'ADMIN']) env[`${name}_PORT`] = String(await freePort());
  const child = shell('exec npm start', checkout, env);
  const [, page, curl] = await child.waitFor(/Watch it: +(\S+)\n +Pay: +(.*)\n/);
  expect((await fetch(page)).status).toBe(200);
  expect(await shell(`${curl}; ${curl}`, scratch, { no_proxy: '127.0.0.1' }).succeeded()).toBe(
    '{"code":"00"}'.repeat(2),
  );
  interrupt(child);
  await child.succeeded();
  await until(() => readFileSync(join(env.SWITCH_DATA, 'remote-issuer.log'), 'utf8').includes('Stopped remote-issuer'));
});

describe.each([
  ['a tarball', pack],
  ['a git URL', gitUrl],
])('installed from %s', (name, source) => {
  const cwd = join(scratch, `from ${name}`);

  beforeAll(async () => {
    writeConsumer(cwd);
    const tools = ['typescript', '@types/node'].map((tool) => `${tool}@${devDependencies[tool]}`);
    await shell(`npm install '${[await source(), ...tools].join("' '")}'`, cwd).succeeded();
  });

  it('compiles and runs a program as CommonJS and as ESM', async () => {
    await shell('npx --no tsc', cwd).succeeded();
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
    const flow = 'npx --no -- prosa flow -i file:tsconfig.json -o shm://test/Q';
    const child = shell(flow, cwd, { PROSA_DATA_DIR: join(cwd, 'data') });
    await child.succeeded();
    expect(child.stderr).toContain('1 message done');
  });

  it('runs injector and stub with `npx --no prosa run`, and exits 0 on SIGINT', async () => {
    const env = { NODE_OPTIONS: '--require ./print-pid.js' };
    const child = shell("npx --no prosa run -c 'my config.yml'", cwd, env);
    const [, pid] = await child.waitFor(/^pid (\d+)\n/m);
    await child.waitFor(/stub-1.*TEST_SERVICE/);
    await child.waitFor(/response from TEST_SERVICE/);
    process.kill(Number(pid), 'SIGINT');
    await child.succeeded();
  });
});
