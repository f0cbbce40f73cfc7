import { appendFileSync, cpSync, existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { basename, delimiter, join } from 'node:path';
import { checkout, writeFile } from '../support/checkout';
import { Child } from '../support/child';
import { parseMarkdown } from '../support/markdown';
import { jsonLines } from '../support/programs';
import { pack, PATH, scratch, shell } from './npm';

const blocksOf = (page) =>
  parseMarkdown(readFileSync(join(checkout, 'docs', page), 'utf8')).blocks.map(({ code }) => code);
const [, making, adding, config, running, generating] = blocksOf('getting-started.md');
const [container, dryInstall, packaging] = blocksOf('deploy.md');

const project = join(scratch, 'moved here');
const inProject = (lines: string, env?) => shell(`set -e\n${lines}`, project, env).succeeded();
const read = (...path: string[]) => readFileSync(join(...path), 'utf8');

/** Sees a transaction, and then a clean end on SIGTERM. */
async function expectToServe(child: Child) {
  await child.waitFor(/response from TEST_SERVICE/);
  child.signal('SIGTERM');
  await child.succeeded();
}

/** Runs the command line of a unit whose files are under `root`. */
async function expectUnitToServe(root: string, unit: string) {
  const [, folder, line] = /^WorkingDirectory=(.*)\nExecStart=(.*)$/m.exec(read(root, unit));
  const [, main, , file] = line.match(/"[^"]*"|\S+/g).map((word) => join(root, word.replaceAll('"', '')));
  expect(read(file)).toMatch(/^inj-1:/m);
  expect(existsSync(join(root, folder, 'node_modules/typescript'))).toBe(false);
  writeFile(file, config);
  await expectToServe(new Child(process.execPath, [main, '-c', file], { cwd: join(root, folder) }));
}

beforeAll(async () => {
  const prefix = join(scratch, 'global');
  await shell(`npm install --global --prefix '${prefix}' '${await pack()}'`, scratch).succeeded();
  await shell(`set -e\n${making}`, scratch, { PATH: join(prefix, 'bin') + delimiter + PATH }).succeeded();
  // Nothing may lead back to where it was made, or to what made it.
  renameSync(join(scratch, 'my-first-prosa'), project);
  for (const gone of [prefix, join(scratch, 'prosa-0.1.0.tgz')]) rmSync(gone, { recursive: true });
});

it('runs the walk-through, at one transaction a second', async () => {
  expect(await inProject(adding)).toMatch(/StubParotAdaptor[^]*Wrote the default configuration/);
  writeFile(join(project, 'config.yaml'), config);
  const child = shell(`exec ${running}`, project);
  await child.waitFor(/(response from TEST_SERVICE[^]*){5}/);
  child.signalGroup('SIGINT');
  await child.succeeded();
  expect(child.output).toMatch(/MyFirstProSA[^]*stub-1.*TEST_SERVICE/);
  const times = jsonLines(child.output).flatMap(({ message, time }) =>
    /^Got a response from/.test(message) ? Date.parse(time) : [],
  );
  const gaps = times.slice(1).map((time, index) => time - times[index]);
  expect(Math.round(gaps.sort((a, b) => a - b)[gaps.length >> 1] / 1000)).toBe(1);
});

it('passes its tests after each generate, and runs what was generated', async () => {
  await inProject(generating);
  const kinds = [
    'proc router',
    'adaptor Echo',
    'adaptor Load --for inj',
    'adaptor Rule --for router',
    'record-processor Shout',
  ];
  for (const words of kinds)
    await inProject(`node_modules/.bin/prosa generate ${words}; node_modules/.bin/jest ${words.split(' ')[1]}.test`);
  await inProject('npx --no tsc --noEmit');
  await inProject('node_modules/.bin/prosa add -a Rule router');
  expect(await inProject('node dist/main.js -c config.yaml --dry_run')).toMatch(/router.*Rule/);
});

it('installs a unit that systemd accepts, and keeps the configuration through an upgrade and a removal', async () => {
  expect(await inProject(dryInstall, { HOME: join(scratch, '100% $home') })).toContain('100%% $$home');
  const root = join(scratch, 'system');
  const prosa = (verb) => inProject(`node_modules/.bin/prosa ${verb} --system --name switch --root '${root}'`);
  const unit = 'etc/systemd/system/switch.service';
  await prosa('install');
  const verify = new Child('systemd-analyze', ['verify', join(root, unit)]);
  expect([await verify.exited, verify.output]).toEqual([0, expect.not.stringContaining('switch.service')]);
  await expectUnitToServe(root, unit);
  appendFileSync(join(root, unit), '# mine\n');
  expect(await prosa('install')).toMatch(/Kept .*config.yaml\nKept your edited/);
  await prosa('uninstall');
  expect([read(root, 'etc/switch/config.yaml'), readdirSync(join(root, 'opt'))]).toEqual([config, []]);
  expect(read(root, unit)).toMatch(/# mine/);
});

it('builds a .deb and an .rpm that run where they are unpacked', async () => {
  await inProject(packaging);
  expect(await inProject('dpkg-deb --info *.deb conffiles; rpm -qp --configfiles *.rpm')).toBe(
    '/etc/my-first-prosa/config.yaml\n'.repeat(2),
  );
  await inProject('dpkg-deb -x *.deb ../deb; mkdir ../rpm; rpm2cpio *.rpm | cpio -id --quiet -D ../rpm');
  for (const kind of ['deb', 'rpm'])
    await expectUnitToServe(join(scratch, kind), 'usr/lib/systemd/system/my-first-prosa.service');
});

it("runs after the container file's steps in a clean folder, and stops on SIGTERM", async () => {
  await inProject(container);
  const ignored = read(project, '.dockerignore')
    .trim()
    .split('\n')
    .map((glob) => new RegExp(`^${glob.replaceAll('.', '\\.').replaceAll('*', '.*')}$`));
  const filter = (path) => path !== join(project, basename(path)) || !ignored.some((each) => each.test(basename(path)));
  const [stages, env, last] = [[], {}, {} as any];
  for (const [, verb, rest] of read(project, 'Dockerfile').matchAll(/^([A-Z]+) (.*)$/gm)) {
    last[verb] = rest;
    if (verb === 'FROM') stages.push(join(scratch, `stage ${stages.length}`));
    const cwd = join(stages.at(-1), last.WORKDIR ?? '/');
    mkdirSync(cwd, { recursive: true });
    if (verb === 'ENV') Object.assign(env, Object.fromEntries(rest.split(' ').map((pair) => pair.split('='))));
    // Only root may give a folder away.
    if (verb === 'RUN')
      await shell(rest.replace(/ && chown .*/, '').replace(/ (\/\S+)/g, ` '${stages.at(-1)}$1'`), cwd, env).succeeded();
    if (verb !== 'COPY') continue;
    const words = rest.split(' ');
    if (words[0] === '--from=build') renameSync(join(stages[0], words[1]), join(cwd, words[2]));
    else
      for (const from of words.slice(0, -1))
        cpSync(join(project, from), join(cwd, words.at(-1).endsWith('/') ? from : words.at(-1)), {
          recursive: true,
          filter,
        });
  }
  const [root, cwd] = [stages.at(-1), join(stages.at(-1), last.WORKDIR)];
  expect([stages.length, last.USER]).toEqual([2, '1000:1000']);
  expect(['config.yaml', 'src', 'node_modules/typescript'].filter((path) => existsSync(join(cwd, path)))).toEqual([]);
  writeFile(join(root, 'etc/prosa/config.yaml'), config);
  const [command, ...args] = [...JSON.parse(last.ENTRYPOINT), ...JSON.parse(last.CMD)];
  await expectToServe(
    new Child(
      command,
      args.map((arg) => arg.replace(/^\//, `${root}/`)),
      { cwd, env },
    ),
  );
});
