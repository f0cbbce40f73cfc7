import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { checkout } from './support/checkout';
import { Child, spawnNode } from './support/child';
import { fixture, folderWith, jsonLines, prosa } from './support/programs';

const sample = join(checkout, 'apps/sample/dist/minimal/main.js');
const echo = { proc: 'stub', service_names: ['ECHO'], adaptor: 'StubAsyncParotAdaptor' };
const scenario = (act, config = {}) =>
  spawnNode([prosa, 'run', '--module', fixture('scenario.js'), '-c', 'app.json'], {
    cwd: folderWith({ 'app.json': { echo, actor: { proc: 'actor', act }, ...config } }),
  });
const actors = (...acts) =>
  spawnNode([fixture('actor-main.js')], {
    cwd: folderWith({ 'prosa.yml': Object.fromEntries(acts.map((act, i) => [`actor-${i}`, { proc: 'actor', act }])) }),
  });
const messages = (child) => jsonLines(child.stdout).map(({ message }) => message);

describe('the end of a process', () => {
  it.each(['SIGINT', 'SIGTERM'])('on %s, finishes what is in flight and exits 0', async (signal) => {
    const child = scenario('call');
    await child.waitFor(/holding/);
    child.signal(signal);
    await child.succeeded();
    expect(messages(child)).toEqual(expect.arrayContaining(['outcome: response call', 'onStop']));
    expect(messages(child).at(-1)).toBe('Stopped prosa');
  });

  it('past shutdown_timeout, names what blocks, fails its requests and exits 1', async () => {
    const child = scenario('hang', { shutdown_timeout: '200ms' });
    await child.waitFor(/holding/);
    child.signal('SIGTERM');
    expect(await child.exited).toBe(1);
    expect(child.stdout).toContain('slow: 1 unanswered for SLOW');
    expect(messages(child)).toContain('outcome: internal true');
  });

  it('exits 1 when a hook fails during the stop', async () => {
    const child = scenario('call', { careless: { proc: 'actor', act: 'call' } });
    await child.waitFor(/holding.*holding/s);
    await child.waitFor(/"careless","message":"Started"/);
    child.signal('SIGTERM');
    expect(await child.exited).toBe(1);
    expect(child.stdout).toContain('could not flush the journal');
  });

  it('exits 2 with nothing to run', async () => {
    const child = spawnNode([prosa, 'run'], { cwd: folderWith() });
    expect([await child.exited, child.stderr]).toEqual([2, expect.stringContaining('no prosa.yml in this folder')]);
  });

  it('exits at once on a second signal', async () => {
    const child = scenario('hang', { shutdown_timeout: '10m' });
    await child.waitFor(/holding/);
    const repeat = setInterval(() => child.signal('SIGINT'), 50);
    expect(await child.exited.finally(() => clearInterval(repeat))).toBe(1);
    expect(messages(child).at(-1)).toContain('second SIGINT');
  });

  it('drains after an uncaught error, and exits 1', async () => {
    const child = scenario('uncaught');
    expect(await child.exited).toBe(1);
    expect(child.stdout).toContain('nobody caught this');
    expect(messages(child)).toContain('outcome: response uncaught');
  });

  it('exits 0 when every processor has ended, with every line written', async () => {
    const child = actors('chatter', 'nothing');
    await child.succeeded();
    expect(messages(child).filter((message) => message.startsWith('line '))).toHaveLength(20_000);
  });

  it('exits 1 when none is alive and one crashed', async () => {
    const child = actors('chatter', 'crash');
    expect(await child.exited).toBe(1);
    expect(jsonLines(child.stdout).find(({ level }) => level === 'error').error.stack).toContain('fatal on purpose');
    expect(messages(child).at(-1)).toBe('Stopped prosa');
  });

  it('goes on when the reader of its output leaves', async () => {
    const script = '"$0" "$1" | head -n 1; exit "${PIPESTATUS[0]}"';
    const cwd = folderWith({ 'prosa.yml': { actor: { proc: 'actor', act: 'chatter' } } });
    expect(
      await new Child('bash', ['-c', script, process.execPath, fixture('actor-main.js')], { cwd }).succeeded(),
    ).toContain('Starting');
  });

  it('leaves no timer, handle or signal listener after stop()', async () => {
    const config = { echo, inj: { proc: 'inj', service_name: 'ECHO' } };
    const output = await spawnNode([fixture('embedded-main.js'), JSON.stringify(config)]).succeeded();
    expect(jsonLines(output).at(-1)).toEqual({ resources: [], listeners: 0 });
  });
});

describe('flags', () => {
  const run = (args, files = {}, env = {}) => {
    const cwd = folderWith(files);
    return Object.assign(spawnNode([sample, ...args], { cwd, env }), { cwd });
  };
  const valid = 'name: from-file\ninj_1: { service_name: S }\n';

  it('runs the sample: processors start, the service appears, transactions flow', async () => {
    const child = run(['-c', join(checkout, 'apps/sample/minimal.yml')]);
    await child.waitFor(/Offering service TEST_SERVICE.*response from TEST_SERVICE.*response from TEST_SERVICE/s);
    child.signal('SIGINT');
    await child.succeeded();
  });

  it('takes the file, then the environment, then flags', async () => {
    const env = { PROSA_NAME: 'from-env', PROSA_INJ_1_MAX_SPEED: '77' };
    expect(await run(['--dry_run'], { 'prosa.yml': valid }).succeeded()).toContain('from-file would run');
    expect(await run(['--dry-run'], { 'prosa.yml': valid }, env).succeeded()).toMatch(
      /from-env would run.*max_speed: 77/s,
    );
    const flagged = await run(['--dry_run', '-n', 'from-flag', '-t', '3'], { 'prosa.yml': valid }, env).succeeded();
    expect(flagged).toMatch(/from-flag would run.*worker_threads: 3/s);
  });

  it.each(['new.yml', 'conf/new.toml'])('writes the defaults to %s, and never overwrites them', async (name) => {
    const child = run(['--dry_run', '-c', name]);
    await child.succeeded();
    const path = join(child.cwd, name);
    expect(readFileSync(path, 'utf8')).toMatch(/^ *# *service_name\b/m);

    const edited = readFileSync(path, 'utf8').replace(/# *service_name( ?[:=]).*/, 'service_name$1 "MINE"');
    writeFileSync(path, edited);
    expect(await run(['--dry_run', '-c', path]).succeeded()).toContain('service_name: MINE');
    expect(readFileSync(path, 'utf8')).toBe(edited);
  });

  it('reports every mistake with its line and no stack, and exits 2', async () => {
    const child = run([], { 'prosa.yml': 'inj-1:\n  service_name: S\n  max_sped: 3\nstub-1:\n  max_pending: lots\n' });
    expect(await child.exited).toBe(2);
    expect(child.stderr).toContain('prosa.yml:3  inj-1.max_sped: unknown key. Did you mean max_speed?');
    expect(child.stderr).toContain('prosa.yml:5  stub-1.max_pending');
    expect(child.stderr).not.toContain('    at ');
  });

  it.each([[['--confg', 'x']], [['-t', 'many']], [['-c', 'missing.yml']], [['stray']]])(
    'exits 2 for %j',
    async (args) => {
      const child = run(args, { 'prosa.yml': valid });
      expect(await child.exited).toBe(2);
      expect(child.stderr).toMatch(/confg|many|missing\.yml|too many arguments/);
      expect(existsSync(join(child.cwd, 'missing.yml'))).toBe(false);
    },
  );

  it('prints help and versions with no configuration', async () => {
    expect(await run(['-h']).succeeded()).toContain('--worker_threads');
    expect(await run(['-V']).succeeded()).toMatch(/^@prosa\/sample \d+\.\d+\.\d+\n$/);
    expect(await run(['--version']).succeeded()).toMatch(
      /main: Main \(@prosa\/core [\d.]+\)\n {2}stub-1: StubProc \(@prosa\/builtins [\d.]+\), adaptor StubParotAdaptor \(@prosa\/builtins/,
    );
  });

  it.each([
    ['missing.js', 'no such file'],
    ['app.ts', 'Run tsc'],
    ['empty.js', 'exports no @Module class'],
  ])('refuses --module %s', async (file, text) => {
    const child = spawnNode([prosa, 'run', '--module', file], { cwd: folderWith({ 'app.ts': '', 'empty.js': '' }) });
    expect(await child.exited).toBe(2);
    expect(child.stderr).toContain(text);
  });
});
