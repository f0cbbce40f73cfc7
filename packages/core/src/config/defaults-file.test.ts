import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Transform, Type } from 'class-transformer';
import { IsString } from 'class-validator';
import { AppSettings } from './app-settings';
import type { AdaptorKind, Catalog, ProcKind } from './catalog';
import { renderDefaults } from './defaults-file';
import { Duration } from './duration';
import { loadConfig, type AppConfig } from './load-config';
import { ProcSettings } from './proc-settings';
import { renderConfig } from './render-config';

class Retry {
  @Duration() delay: number = 1500;
  note = '${ONCE}';
}
class Settings extends ProcSettings {
  @IsString() serviceName!: string;
  code = '007';
  words = ['null', 'true', 'a: "b" # c', '${HOME}', '', '-'];
  id = 2n ** 63n;
  limit = Infinity;
  labels = { 'a.b': 1, text: 'false' };
  retry = new Retry();
  @Type(() => Retry) retries: Retry[] = [new Retry()];
  @Transform(({ value }: { value: number }) => value * 2) doubled: number = 2;
}

const adaptor: AdaptorKind = { name: 'Patient', type: class {}, settings: Retry };
const kind: ProcKind = {
  name: 'inj',
  type: class {},
  settings: Settings,
  adaptors: [adaptor],
  defaultAdaptor: adaptor,
};
const catalog: Catalog = { kinds: [kind], declared: [{ name: 'inj-1', kind, adaptor }] };

let folder: string;
beforeEach(() => (folder = mkdtempSync(join(tmpdir(), 'prosa-defaults-'))));
afterEach(() => rmSync(folder, { recursive: true }));

function load(name: string, text: string): AppConfig {
  writeFileSync(join(folder, name), text);
  return loadConfig(catalog, { inputs: [join(folder, name)], env: {}, envOverrides: false });
}

describe.each([
  ['a.yml', '# service_name: <text>', 'service_name: A'],
  ['a.toml', '# service_name = <text>', 'service_name = "A"'],
  ['a.json', '"inj-1": {', '"inj-1": { "service_name": "A",'],
])('the defaults in %s', (name, placeholder, filled) => {
  it('lack only the required key', () => {
    expect(() => load(name, renderDefaults(catalog, name))).toThrow(/^.*inj-1.service_name: is required. Add it.$/);
  });

  it('load as the defaults once it is filled in', () => {
    const { app, instances } = load(name, renderDefaults(catalog, name).replace(placeholder, filled));
    expect(app).toEqual(new AppSettings());
    expect(instances[0]?.createSettings()).toEqual(Object.assign(new Settings(), { serviceName: 'A' }));
    expect(instances[0]?.createAdaptorSettings()).toEqual(new Retry());
  });
});

it('refuses to write a format that it could not read', () => {
  expect(() => renderDefaults(catalog, 'a.ini')).toThrow('has no known format');
});

it('shows what would run, with readable durations', () => {
  const shown = renderConfig(load('a.yml', 'request_timeout: 2000\ninj_1: { service_name: A }'));
  expect(shown).toMatch(/^request_timeout: 2s\n/);
  expect(shown).toContain('inj-1:\n  proc: inj\n  adaptor: Patient\n  threads: 0\n');
  expect(shown).toContain('  proc_max_restart_period: 5m\n');
  expect(shown).toContain('  code: "007"\n');
  expect(shown).toContain('  adaptor_config:\n    delay: 1500ms\n');
});
