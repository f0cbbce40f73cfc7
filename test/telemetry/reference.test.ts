import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { BuiltinsModule } from '@prosa/builtins';
import { TestingModule } from '@prosa/testing';
import { ObservabilitySettings } from '../../packages/core/dist/config/observability-settings';
import { keysOf } from '../../packages/core/dist/config/settings-fields';
import { chooseOutputs } from '../../packages/core/dist/telemetry/outputs';
import { checkout } from '../support/checkout';
import { spawnNode } from '../support/child';
import { folderWith, prosa } from '../support/programs';
import { scrape, served } from '../support/scrape';
import { start } from '../support/testing-app';

const page = readFileSync(join(checkout, 'docs/observability.md'), 'utf8');
const missing = (names: string[]) => names.filter((name) => !page.includes(`\`${name}\``));

const pathsOf = (shape): string[] =>
  (keysOf(shape) ?? []).flatMap(({ key, shape: inner }) =>
    inner.kind === 'class' ? pathsOf(inner).map((path) => `${key}.${path}`) : key,
  );

it('documents every key', () => {
  const paths = pathsOf({ kind: 'class', type: ObservabilitySettings });
  expect(paths).toContain('logs.file.path');
  expect(missing(paths.map((path) => path.replace(/^\w+(?=\.otlp\.)/, 'SIGNAL')))).toEqual([]);
});

it('documents every variable that chooses an output', () => {
  const read = new Set<string>();
  const env = new Proxy({}, { get: (_, name) => void read.add(String(name)) });
  const on = { otlp: {}, prometheus: {} };
  chooseOutputs({ level: 'info', payloads: false, metrics: on, traces: on, logs: on }, env);
  expect(read).toContain('OTEL_SDK_DISABLED');
  expect(missing([...read].map((name) => name.replace(/(?<=OTLP_)(METRICS|TRACES|LOGS)_/, '')))).toEqual([]);
});

it('documents every metric, and no other', async () => {
  let secondRequest;
  const answered = new Promise((resolve) => (secondRequest = resolve));
  const module = TestingModule.create(BuiltinsModule).mockService('ECHO', (request, { id }) => {
    if (id > 1) secondRequest();
    return request;
  });
  const app = await start(module, { observability: served, inj: { proc: 'inj', service_name: 'ECHO' } });
  await answered;
  const names = (text, pattern) => [...text.matchAll(pattern)].map((match) => match[1]).sort();
  expect(names(page, /^\| `(prosa_\w+|target_info)`/gm)).toEqual(names((await scrape(app)).text, /^# TYPE (\w+)/gm));
});

it("reads a file of the Rust framework's", async () => {
  const file = `
observability:
  level: DEBUG
  attributes:
    - service.name: my-app
    - service.version: 1.10
  metrics:
    stdout:
    prometheus: { endpoint: "127.0.0.1:9090" }
    otlp: { endpoint: "grpc://localhost:4317", timeout_sec: 3, protocol: Grpc }
  traces:
    stdout: { level: debug }
    otlp: { endpoint: "http://localhost:4318/v1/traces", level: info }
  logs:
    stdout: { level: debug }
    otlp: { endpoint: "https://id:token%3D@otlp.example/otlp/v1/logs" }
`;
  const shown = await spawnNode([prosa, 'run', '--dry_run'], { cwd: folderWith({ 'prosa.yml': file }) }).succeeded();
  for (const line of ['level: debug', 'service.version: "1.10"', 'stdout: {}', 'timeout_sec: 3s', 'protocol: grpc']) {
    expect(shown).toContain(line);
  }
});
