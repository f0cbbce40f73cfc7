import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { spawnNode } from '../support/child';
import { allTo, Collector, freePort } from '../support/collector';
import { fixture, folderWith, jsonLines, prosa } from '../support/programs';

const embed = (ending: string, observability: object, options = {}) =>
  spawnNode([fixture('last-words.js'), ending, JSON.stringify(observability)], options);
const warnings = (child) => jsonLines(child.stdout).filter(({ level }) => level === 'warn');
const messages = (output: string) => jsonLines(output).map(({ message }) => message);

// An export may take ten minutes here, so a process that waited for one would outlast its test.
describe.each(['http', 'grpc'])('exporting over %s', (scheme) => {
  const to = (port: number) => allTo({ endpoint: `${scheme}://127.0.0.1:${port}`, timeout_sec: 600 });
  const env = { OTEL_BLRP_SCHEDULE_DELAY: '1', OTEL_BSP_SCHEDULE_DELAY: '1' };

  it.each(['hang', 'busy'])(
    'lets a program end by itself, with one warning, after exports that met "%s"',
    async (mood) => {
      const collector = Object.assign(await Collector.start(scheme), { mood });
      const child = embed('signal', to(collector.port), { env });
      await collector.until(() => collector.requests.some(({ signal }) => signal === 'traces'));
      await child.waitFor(/line 100/);
      child.signal('SIGTERM');
      await child.succeeded();
      expect(warnings(child)).toHaveLength(1);
      expect(child.stderr).toBe('');
    },
  );

  it('lets a program end by itself, with one warning, when the connection is refused', async () => {
    const child = embed('stop', to(await freePort()));
    await child.succeeded();
    expect(warnings(child).map(({ message }) => message)).toEqual([expect.stringContaining('ECONNREFUSED')]);
  });

  it('lets prosa run exit 0, with one warning, when the collector hangs', async () => {
    const collector = Object.assign(await Collector.start(scheme), { mood: 'hang' });
    const config = { observability: to(collector.port), echo: { proc: 'stub', service_names: ['ECHO'] } };
    const child = spawnNode([prosa, 'run'], { cwd: folderWith({ 'prosa.yml': config }) });
    await child.waitFor(/"Started"/);
    child.signal('SIGTERM');
    await child.succeeded();
    expect(warnings(child).map(({ message }) => message)).toEqual([expect.stringContaining('did not answer')]);
  });
});

it('loads no SDK while no exporter is configured', async () => {
  const output = await embed(
    'stop',
    { level: 'trace', payloads: true, logs: { file: 'app.log' } },
    { cwd: folderWith() },
  ).succeeded();
  expect(jsonLines(output).at(-1).loaded).toEqual(['@opentelemetry/api']);
});

it.each([
  ['exit', 3],
  ['throw', 1],
  ['kill', 'SIGKILL'],
])('keeps the last line, on standard output and in the file, through a sudden %s', async (ending, code) => {
  const cwd = folderWith();
  const child = embed(ending, { logs: { file: 'logs/app.log' } }, { cwd });
  expect(await child.exited).toBe(code);
  expect(messages(child.stdout).at(-1)).toBe('line 100');
  expect(readFileSync(join(cwd, 'logs/app.log'), 'utf8')).toBe(child.stdout);
});

it('gets a crash and the lines around it to every output before exiting', async () => {
  const collector = await Collector.start('http');
  const logs = { file: 'app.log', otlp: { endpoint: `http://127.0.0.1:${collector.port}` } };
  const cwd = folderWith({ 'prosa.yml': { observability: { logs }, actor: { proc: 'actor', act: 'crash' } } });
  const child = spawnNode([fixture('actor-main.js')], { cwd });
  expect(await child.exited).toBe(1);
  expect(messages(child.stdout)).toContain('Crashed, and will not restart');
  expect(readFileSync(join(cwd, 'app.log'), 'utf8')).toBe(child.stdout);
  expect(collector.logs.map(({ body }) => body)).toEqual(messages(child.stdout));
});

it('exits 2 with the key to mend when its port is taken or its file cannot be opened', async () => {
  const { port } = await Collector.start('http');
  for (const [key, observability] of Object.entries({
    'metrics.prometheus.endpoint': { metrics: { prometheus: { endpoint: `127.0.0.1:${port}` } } },
    'logs.file': { logs: { file: '.' } },
  })) {
    const config = { observability, echo: { proc: 'stub', service_names: ['ECHO'] } };
    const child = spawnNode([prosa, 'run'], { cwd: folderWith({ 'prosa.yml': config }) });
    expect(await child.exited).toBe(2);
    expect(child.stderr).toContain(`observability.${key}: cannot be`);
  }
});
