import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, sep } from 'node:path';
import { IsString, Min } from 'class-validator';
import type { AdaptorKind, Catalog, ProcKind } from './catalog';
import { ConfigError } from './config-error';
import { fieldDecorator } from './field-options';
import { loadConfig, restoreConfig, type AppConfig, type ConfigSources } from './load-config';
import { ProcSettings } from './proc-settings';

class StubSettings extends ProcSettings {
  @IsString({ each: true }) serviceNames: string[] = [];
  headers: Record<string, unknown> = {};
  @fieldDecorator({ keepVariables: ['ID'] }) pattern?: string;
}
class InjSettings extends ProcSettings {
  @IsString() serviceName!: string;
  @Min(0) maxSpeed: number = 5;
}
class HostSettings {
  @IsString() host!: string;
  port = 80;
}

const parot: AdaptorKind = { name: 'Parot', type: class {}, settings: undefined };
const remote: AdaptorKind = { name: 'Remote', type: class {}, settings: HostSettings };
const dummy: AdaptorKind = { name: 'Dummy', type: class {}, settings: undefined };
const stub: ProcKind = {
  name: 'stub',
  type: class {},
  settings: StubSettings,
  adaptors: [parot, remote],
  defaultAdaptor: parot,
};
const inj: ProcKind = { name: 'inj', type: class {}, settings: InjSettings, adaptors: [dummy], defaultAdaptor: dummy };
const catalog: Catalog = { kinds: [stub, inj], declared: [{ name: 'stub-1', kind: stub, adaptor: parot }] };

let folder: string;
beforeEach(() => (folder = mkdtempSync(join(tmpdir(), 'prosa config-'))));
afterEach(() => rmSync(folder, { recursive: true }));

function file(name: string, text: string): string {
  const path = join(folder, name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
  return path;
}

function load(inputs: ConfigSources['inputs'], env: ConfigSources['env'] = {}): AppConfig {
  return loadConfig(catalog, { inputs, env, envOverrides: true });
}

function settingsOf(inputs: ConfigSources['inputs'], env?: ConfigSources['env']): StubSettings {
  return load(inputs, env).instances[0]?.createSettings() as StubSettings;
}

function mistakes(inputs: ConfigSources['inputs'], env?: ConfigSources['env']): string[] {
  try {
    load(inputs, env);
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    return error.message.replaceAll(folder + sep, '').split('\n');
  }
  return [];
}

describe('sources', () => {
  it('gives the defaults with no input, an empty file or an empty section', () => {
    const blanks = [file('a.yml', ''), file('a.json', '\n'), file('a.toml', '# none'), file('b.yml', 'stub_1:\n')];
    for (const inputs of [[], blanks]) {
      expect(load(inputs).app).toEqual({
        requestTimeout: 10_000,
        shutdownTimeout: 10_000,
        startTimeout: 30_000,
        observability: { level: 'info', payloads: false },
      });
      expect(settingsOf(inputs)).toEqual(new StubSettings());
    }
  });

  it('lets later inputs, then variables, then flags win', () => {
    const inputs = [{ name: 'a', request_timeout: 1, start_timeout: 1 }, { requestTimeout: 2 }];
    const env = { PROSA_NAME: 'b', PROSA_START_TIMEOUT: '3s', PROSA_OBSERVABILITY_LEVEL: 'WARN' };
    expect(
      loadConfig(catalog, { inputs, env, envOverrides: true, flags: { name: '007', workerThreads: 2 } }).app,
    ).toMatchObject({
      name: '007',
      workerThreads: 2,
      requestTimeout: 2,
      startTimeout: 3000,
      observability: { level: 'warn' },
    });
    expect(loadConfig(catalog, { inputs, env, envOverrides: false }).app.name).toBe('a');
  });

  it('merges a folder in name order, through links, without its hidden or foreign files', () => {
    file('..data/20.toml', '[stub_1]\nmaxPending = 2');
    symlinkSync(join('..data', '20.toml'), join(folder, '20.toml'));
    file('10.yml', 'stub-1: { max-pending: 1, service_names: [A] }');
    file('30.json', '{ "stub-1": null }');
    file('.swap.yml', '{');
    file('README.md', '{');
    expect(settingsOf([folder])).toMatchObject({ maxPending: 2, serviceNames: ['A'] });
  });

  it('names every path that it cannot use', () => {
    expect(mistakes([join(folder, 'no.yml'), file('a.ini', ''), file('big.yml', '#'.repeat(2 ** 20 + 1))])).toEqual([
      expect.stringMatching(/^no\.yml {2}no such file/),
      expect.stringMatching(/^a\.ini {2}has no known format/),
      expect.stringMatching(/^big\.yml {2}is larger than 1 MiB/),
    ]);
  });

  it('refuses an object that holds itself', () => {
    const loop: Record<string, unknown> = {};
    loop.self = loop;
    expect(mistakes([loop])).toEqual([expect.stringContaining('holds itself')]);
  });

  it('applies anchors and merge keys, under any spelling', () => {
    const text = '.base: &base { max_pending: 1, threads: 2 }\nstub-1:\n  maxPending: 3\n  <<: *base';
    expect(settingsOf([file('a.yml', text)])).toMatchObject({ maxPending: 3, threads: 2 });
  });

  it('treats __proto__ as any other key', () => {
    const { headers } = settingsOf([file('a.json', '{"stub-1": {"headers": {"__proto__": {"x": 1}}}}')]);
    expect([Object.keys(headers), headers.x]).toEqual([['__proto__'], undefined]);
    expect(mistakes([file('a.yml', 'stub-1: { __proto__: { x: 1 } }')])).toEqual([
      expect.stringContaining('unknown key'),
    ]);
  });
});

describe('the report', () => {
  it('holds every mistake, in the order of the file', () => {
    const text = 'nme: a\ninj-1:\n  proc: inj\n  max_sped: 1\n  max_pending: ""\nstub-2: {}\nstub-1:\n  threads: -1';
    expect(mistakes([file('prosa.yml', text)])).toEqual([
      'prosa.yml:1  nme: unknown key. Did you mean name?',
      'prosa.yml:2  inj-1.service_name: is required. Add it.',
      'prosa.yml:4  inj-1.max_sped: unknown key. Did you mean max_speed?',
      expect.stringMatching(/^prosa.yml:5 {2}inj-1.max_pending: must be a number/),
      'prosa.yml:6  stub-2: unknown section. Did you mean stub-1? To create a processor, add proc: to it.',
      'prosa.yml:8  stub-1.threads: must be a whole number from 0, or auto.',
    ]);
  });

  it.each([
    ['a.yml', 'stub-1:\n\n  max_pending: 0'],
    ['a.toml', '[stub-1]\n\nmax_pending = 0'],
    ['a.json', '{ "stub-1": {\n\n"max_pending": 0 } }'],
  ])('gives the line in %s', (name, text) => {
    expect(mistakes([file(name, text)])).toEqual([`${name}:3  stub-1.max_pending: must not be less than 1.`]);
  });

  it('refuses two spellings of a key or a section in one file', () => {
    expect(mistakes([file('a.yml', 'stub-1:\n  max_pending: 1\n  maxPending: 2\nstub_1:')])).toEqual([
      'a.yml:3  stub-1.maxPending: already given as max_pending on line 2. Keep one of them.',
      'a.yml:4  stub_1: already given as stub-1 on line 1. Keep one of them.',
    ]);
  });
});

describe('instances', () => {
  it('lists the declared ones, then those with proc, whose keys may come from another file', () => {
    const { instances } = load([{ 'inj-1': { proc: 'inj' } }, { inj_1: { service_name: 'A' } }]);
    expect(instances.map(({ name, kind, adaptor }) => [name, kind, adaptor])).toEqual([
      ['stub-1', stub, parot],
      ['inj-1', inj, dummy],
    ]);
  });

  it.each([
    [{ a: { proc: 'stb' } }, 'a.proc: unknown processor "stb". Did you mean stub?'],
    [{ stub_1: { proc: 'inj' } }, 'stub-1.proc: a module declares this instance with the processor stub.'],
    [{ stub_1: { adaptor: 'Dummy' } }, 'Dummy is an adaptor of inj, not of stub. Use one of: Parot, Remote.'],
    [{ stub_1: { adaptor: 'Parrot', adaptor_config: { a: 1 } } }, 'unknown adaptor "Parrot". Did you mean Parot?'],
    [{ stub_1: { adaptor_config: { a: 1 } } }, 'the adaptor Parot takes no settings'],
    [{ stub_1: [1] }, 'stub-1: must hold keys'],
  ])('explains %j', (input, message) => {
    expect(mistakes([input])).toEqual([expect.stringContaining(message)]);
  });

  it('gives each run its own settings', () => {
    const [instance] = load([{ stub_1: { service_names: ['A'] } }]).instances;
    (instance?.createSettings() as StubSettings).serviceNames.push('B');
    expect(instance?.createSettings()).toMatchObject({ serviceNames: ['A'] });
  });
});

describe('adaptor settings', () => {
  const section = 'stub-1:\n  adaptor: Remote\n  adaptor_config_path: ../hosts/*\n';

  it('come from a glob beside the file, overlaid by adaptor_config, and are restored without the files', () => {
    file('hosts/1.yml', 'host: a\nport: 1');
    file('hosts/2.toml', 'host = "${HOST}"');
    const config = load([file('app/a.yml', `${section}  adaptor_config: { port: 3 }`)], { HOST: 'b' });
    rmSync(join(folder, 'hosts'), { recursive: true });
    for (const { instances } of [config, restoreConfig(catalog, structuredClone(config.snapshot))]) {
      expect(instances[0]?.createAdaptorSettings()).toStrictEqual(
        Object.assign(new HostSettings(), { host: 'b', port: 3 }),
      );
    }
  });

  it('report a pattern that matches nothing, and a mistake at its own file', () => {
    const path = file('app/a.yml', section);
    expect(mistakes([path])).toEqual([expect.stringMatching(/a\.yml:3 {2}stub-1.adaptor_config_path: matches no/)]);
    file('hosts/1.yml', 'host: a\nprot: 1');
    expect(mistakes([path])).toEqual([expect.stringMatching(/1\.yml:2 .*prot: unknown key. Did you mean port\?/)]);
  });

  it('can be chosen and set from the environment alone', () => {
    const { instances } = load([], { PROSA_STUB_1_ADAPTOR: 'Remote', PROSA_STUB_1_ADAPTOR_CONFIG_HOST: '007' });
    expect(instances[0]?.createAdaptorSettings()).toEqual({ host: '007', port: 80 });
  });
});

describe('PROSA_* variables', () => {
  it('reach a section that proc created', () => {
    const env = { PROSA_INJ_1_SERVICE_NAME: 'A', PROSA_INJ_1_MAX_SPEED: '0.5' };
    const { instances } = load([{ 'inj-1': { proc: 'inj' } }], env);
    expect(instances[1]?.createSettings()).toMatchObject({ serviceName: 'A', maxSpeed: 0.5 });
  });

  it.each([
    ['A, 007', ['A', '007']],
    ['["A,B", C]', ['A,B', 'C']],
    ['', []],
  ])('read %j as a list', (text, list) => {
    expect(settingsOf([], { PROSA_STUB_1_SERVICE_NAMES: text }).serviceNames).toEqual(list);
  });

  it('reach the written keys of a free-form map', () => {
    const inputs = [{ stub_1: { headers: { 'X-Id': 'a' } } }];
    expect(settingsOf(inputs, { PROSA_STUB_1_HEADERS_X_ID: '${b}' }).headers).toEqual({ 'X-Id': '${b}' });
  });

  it('are named in the report', () => {
    expect(mistakes([], { PROSA_STUB_1_MAX_PENDING: '' })).toEqual([
      expect.stringMatching(/^PROSA_STUB_1_MAX_PENDING {2}stub-1.max_pending: must be a number/),
    ]);
  });

  it('refuse a name that two keys share', () => {
    expect(mistakes([{ worker: { proc: 'stub' } }], { PROSA_WORKER_THREADS: '1' })).toEqual([
      expect.stringContaining('could mean worker_threads or worker.threads'),
    ]);
  });

  it('warn of near misses only', () => {
    const env = { PROSA_STUB1_THREADS: '1', PROSA_STUB_1_MAX_PENDNG: '1', PROSA_DATA_DIR: 'a', PROSA_HOME: 'a' };
    expect(load([], env).warnings).toEqual([
      'PROSA_STUB1_THREADS  matches no key and is ignored. Did you mean PROSA_STUB_1_THREADS?',
      'PROSA_STUB_1_MAX_PENDNG  matches no key and is ignored. Did you mean PROSA_STUB_1_MAX_PENDING?',
    ]);
  });
});

describe('${VAR}', () => {
  it('fills in typed fields, and never adds structure', () => {
    const path = file('a.yml', 'stub-1:\n  threads: ${N}\n  max_pending: ${M:-7}\n  service_names:\n    - ${S}');
    expect(settingsOf([path], { N: '2', S: '[a]\nb: ${N}' })).toMatchObject({
      threads: 2,
      maxPending: 7,
      serviceNames: ['[a]\nb: ${N}'],
    });
  });

  it('is one mistake when unset, and none when the key is overridden', () => {
    const path = file('a.yml', 'request_timeout: ${T}');
    expect(mistakes([path])).toEqual([expect.stringContaining('a.yml:1  request_timeout: the variable T is not set')]);
    expect(mistakes([path], { PROSA_REQUEST_TIMEOUT: '1s' })).toEqual([]);
  });

  it('leaves the names that a field keeps for itself', () => {
    expect(settingsOf([{ stub_1: { pattern: '${DIR}/${ID}' } }], { DIR: 'a', ID: 'b' }).pattern).toBe('a/${ID}');
  });
});
