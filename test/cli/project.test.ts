import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Ajv from 'ajv';
import { SaxesParser } from 'saxes';
import { checkout } from '../support/checkout';
import { spawnNode } from '../support/child';
import { place, projectsForFile } from './project';

jest.setTimeout(90_000);
const project = projectsForFile();

it('starts no project over what is there', async () => {
  const { refuses, write, read } = place();
  write('taken/notes.txt', 'mine');
  expect(await refuses('new taken')).toMatch(/taken is there already/);
  expect(await refuses('add stub')).toMatch(/no project/);
  write('package.json', '{ "name": ');
  expect(await refuses('init', { NODE_OPTIONS: undefined })).toMatch(/package.json is no JSON/);
  expect([read('taken/notes.txt'), read('package.json')]).toEqual(['mine', '{ "name": ']);
});

it('updates only the files that have no edit, and brings back none that was removed', async () => {
  const { cwd, says, read, write } = project();
  const [main, record] = [read('src/main.ts'), JSON.parse(read('.prosa-generated.json'))];
  write('src/main.ts', '// of an older release\n');
  record.files['src/main.ts'].digest = createHash('sha256').update(read('src/main.ts')).digest('hex').slice(0, 16);
  write('.prosa-generated.json', record);
  write('README.md', 'mine');
  write('Containerfile', 'FROM mine');
  rmSync(join(cwd, '.gitignore'));
  expect(await says('update --skip_install')).toMatch(/Updated src\/main.ts\nKept README.md/);
  expect([read('src/main.ts'), read('README.md'), read('Containerfile')]).toEqual([main, 'mine', 'FROM mine']);
  expect(existsSync(join(cwd, '.gitignore'))).toBe(false);
  const [vendored, ...others] = readdirSync(join(cwd, 'vendor'));
  expect([JSON.parse(read('package.json')).dependencies.prosa, others]).toEqual([`file:vendor/${vendored}`, []]);
});

it.each([
  ['CRLF and a byte order mark', (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`)],
  ['UTF-16', (text) => Buffer.from(`\ufeff${text}`, 'utf16le')],
])('adds and removes instances in a file with %s, and keeps its comments', async (_, encode) => {
  const { cwd, says } = project();
  const file = join(cwd, 'ProSA.toml');
  const top = '# Café\nname = "x" # why\n\n# The link\n';
  writeFileSync(
    file,
    encode(`${top}[old_one]\nproc = "tcp-client"\n\n[old_one.stream]\n# Ask first\nurl = "tcp://a:1"\n`),
  );
  await says('add -n stub-1 -a StubAsyncParotAdaptor stub');
  await says('remove old-one');
  expect(readFileSync(file)).toEqual(
    encode(`${top}\n# Ask first\n\n[stub-1]\nproc = "stub"\nadaptor = "StubAsyncParotAdaptor"\n`),
  );
});

it('changes nothing on a refusal or a dry run', async () => {
  const { cwd, says, refuses, read, write } = project();
  write('ProSA.toml', 'inline = { proc = "stub" }\n\n[stub_1]\nproc = "stub"\n');
  const state = () => [read('ProSA.toml'), read('src/app-module.ts'), readdirSync(join(cwd, 'src'))];
  const before = state();
  expect(await refuses('add -a InjDummyAdaptor stub')).toMatch(/InjDummyAdaptor.*\binj\b/);
  expect(await refuses('add stob')).toMatch(/Did you mean stub/);
  expect(await refuses('add -n stub-1 stub')).toMatch(/stub_1 is taken/);
  expect(await refuses('add -n observability stub')).toMatch(/observability/);
  expect(await refuses('remove stub-1 stub-2')).toMatch(/no instance stub-2/);
  expect(await refuses('remove inline')).toMatch(/Edit it by hand/);
  expect(await refuses('generate proc greeter')).toMatch(/greeter.ts is there already/);
  expect(await refuses('generate service Module')).toMatch(/means something else/);
  expect(await refuses('generate service stub-1')).toMatch(/has the instance stub_1/);
  expect(await refuses('tvf SimpleStringTfv')).toMatch(/Did you mean SimpleStringTvf/);
  for (const words of ['add inj --dry-run', 'remove stub-1 --dry_run', 'generate proc a --dry-run'])
    expect(await says(words)).toMatch(/^Would/);
  expect(state()).toEqual(before);
});

it('registers a class in a module with comments, and sets its TVF', async () => {
  const { says, read, write } = project();
  const module = (more = '', providers = '', last = '') =>
    `import { Module } from '@prosa/core';\nimport { Greeter } from './greeter'; // ours\n${more}\n@Module({\n  providers: [\n    Greeter${providers || ' // first'}\n  ],${last}\n})\nexport class AppModule {}\n`;
  write('src/app-module.ts', module());
  await says('generate service card_issuer');
  await says('tvf SimpleStringTvf');
  expect(read('src/app-module.ts')).toBe(
    module(
      "import { CardIssuer } from './card-issuer';\nimport { SimpleStringTvf } from '@prosa/tvf';\n",
      ', // first\n    CardIssuer,',
      '\n  tvf: SimpleStringTvf,',
    ),
  );
});

it("lists a dependency's processors, and imports its module when one is added", async () => {
  const { cwd, says, read, write } = project();
  rmSync(join(cwd, 'node_modules'));
  write('node_modules/hsm/package.json', { name: 'hsm', main: 'index.js', prosa: 'index.js' });
  write(
    'node_modules/hsm/index.js',
    `const { Module, Proc, ProcSettings } = require('@prosa/core');
    class Settings extends ProcSettings { slots = 4; }
    class Hsm {}
    Proc({ name: 'hsm', settings: Settings })(Hsm);
    Module({ providers: [Hsm] })((exports.HsmModule = class HsmModule {}));`,
  );
  for (const name of readdirSync(join(checkout, 'node_modules')))
    symlinkSync(join(checkout, 'node_modules', name), join(cwd, 'node_modules', name));
  const manifest = JSON.parse(read('package.json'));
  write('package.json', { ...manifest, dependencies: { ...manifest.dependencies, hsm: '1' } });
  const list = await says('list');
  for (const line of [
    /hsm \(hsm\)\n +slots: 4/,
    /greeter \(this project\)/,
    /max_speed: 5/,
    /TypedTvf \(chosen\)/,
    /SplitText/,
  ])
    expect(list).toMatch(line);
  await says('add hsm');
  expect(read('src/app-module.ts')).toMatch(/import { HsmModule } from 'hsm';[^]*FlowModule, HsmModule\]/);
  expect(await says('run -c ProSA.toml --dry_run')).toMatch(/slots: 4/);
});

it('writes a schema that takes what the application takes, and finds mistakes', async () => {
  const { cwd, says, read, write } = project();
  write('ProSA.toml', '[inj-1]\nproc = "inj"\n');
  await says(['schema', '-o', join(cwd, 'prosa.schema.json')]);
  const isValid = new Ajv({ strict: false }).compile(JSON.parse(read('prosa.schema.json')));
  const good = [
    { inj_1: { serviceName: 'A', 'max-speed': '${SPEED}', timeout_threshold: '2s' }, '.anchor': 1 },
    { observability: { level: 'debug', metrics: { stdout: { level: 'info' } } }, greeter: null },
    { web: { proc: 'tcp-server', adaptor: 'Iso8583ServerAdaptor', adaptor_config: { match_fields: [11] } } },
  ];
  const bad = [
    { 'inj-1': { max_sped: 1 } },
    { 'inj-1': { max_speed: 'fast' } },
    { 'inj-1': { max_pending: -1 } },
    { 'inj-2': { max_speed: 1 } },
    { observability: { payloads: 'maybe' } },
    { echo: { proc: 'stub', adaptor: 'InjDummyAdaptor' } },
    { web: { proc: 'tcp-server', adaptor: 'Iso8583ServerAdaptor', adaptor_config: { match: [11] } } },
  ];
  expect([good.filter((each) => !isValid(each)), bad.filter((each) => isValid(each))]).toEqual([[], []]);
});

it('leaves what ProSA.toml sets out of the defaults, and lets the file of -c win', async () => {
  const { says, read, write } = project();
  write('ProSA.toml', '[inj-1]\nproc = "inj"\nservice_name = "A"\nmax_speed = 7\n');
  await says('run -c config.yaml --dry_run');
  expect(read('config.yaml')).toMatch(/^inj-1:/m);
  expect(read('config.yaml')).not.toMatch(/max_speed|service_name/);
  write('config.yaml', 'inj_1: { service_name: B }');
  expect(await says('run -c config.yaml --dry_run')).toMatch(
    /max_speed: 7[^]*service_name: B|service_name: B[^]*max_speed: 7/,
  );
});

it('describes a launchd agent on macOS, as well-formed XML', async () => {
  const { cwd, says, write } = project();
  write('mac.js', "require('@prosa/core'); Object.defineProperty(process, 'platform', { value: 'darwin' });");
  const output = await says('install --dry_run', { HOME: join(cwd, 'R&D <x>'), NODE_OPTIONS: '--require ./mac.js' });
  const texts = [];
  const parser = new SaxesParser();
  parser.on('text', (text) => texts.push(text));
  parser.write(output.slice(output.indexOf('<?xml'))).close();
  expect(output).toContain('Library/LaunchAgents/prosa.card-switch.plist');
  expect(texts).toContain(join(cwd, 'R&D <x>/Library/Application Support/card-switch/config.yaml'));
});

it("neither replaces nor removes another program's folder", async () => {
  const { refuses, read, write } = project();
  write('root/opt/card-switch/data', 'theirs');
  for (const verb of ['install', 'uninstall'])
    expect(await refuses(`${verb} --system --root root`)).toMatch(/not made by prosa install/);
  expect(await refuses('install --name ../etc')).toMatch(/--name must be/);
  expect(read('root/opt/card-switch/data')).toBe('theirs');
});

it('has a failed build leave no output for the next command to run', () => {
  expect(JSON.parse(project().read('tsconfig.build.json')).compilerOptions.noEmitOnError).toBe(true);
});

it("gives the project's tests a store of their own, and removes it", async () => {
  const { cwd } = project();
  const script = "require('./jest.config.js'); process.stdout.write(fs.realpathSync(process.env.PROSA_DATA_DIR))";
  const store = await spawnNode(['-e', script], { cwd, env: { PROSA_DATA_DIR: cwd } }).succeeded();
  expect(existsSync(store)).toBe(false);
});

it("names the project's folder to a user who is inside it", async () => {
  const { refuses } = place(join(project().cwd, 'src'));
  expect(await refuses('schema')).toMatch(/in the project's own folder, .*prosa test \w+$/m);
  expect(await refuses('remove stub-1')).toMatch(/has no ProSA.toml/);
});

it('finds a TVF in a subfolder, and loads none whose source is gone', async () => {
  const { says, read, write } = project();
  write('src/messages/bank-tvf.ts', '');
  write('dist/messages/bank-tvf.js', "exports.BankTvf = class BankTvf extends require('@prosa/tvf').TypedTvf {};");
  write('dist/old-tvf.js', "require('./gone');");
  await says('tvf BankTvf');
  expect(read('src/app-module.ts')).toContain("import { BankTvf } from './messages/bank-tvf';");
});

it('adds nothing that clashes with what a folder has, and says what its files must do', async () => {
  const { cwd, says, read, write } = place();
  const dependencies = { typescript: '^5', prosa: 'https://example.com/prosa.tgz' };
  write('package.json', { dependencies });
  for (const path of ['jest.config.ts', 'tsconfig.json', 'src/greeter.ts']) write(path, 'mine');
  expect(await says('init --skip_install')).toMatch(/Check that your tsconfig.json sets experimentalDecorators/);
  expect(['jest.config.js', 'src/greeter.test.ts'].filter((path) => existsSync(join(cwd, path)))).toEqual([]);
  expect(read('src/app-module.ts')).not.toContain('Greeter');
  expect(JSON.parse(read('package.json')).devDependencies).not.toHaveProperty('typescript');
});
