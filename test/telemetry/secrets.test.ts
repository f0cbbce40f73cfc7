import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { allTo, Collector } from '../support/collector';
import { spawnNode } from '../support/child';
import { fixture, folderWith, jsonLines } from '../support/programs';

const secrets = {
  CARD: '4111111111111111',
  CODE: 'cvv-937',
  PASSWORD: 'hunter2-pw',
  API_KEY: 'key-5f3a',
  TOKEN: 'tok3n',
};
const url = `postgres://admin:${secrets.PASSWORD}@127.0.0.1/db`;
const careless = { url, api_key: '${API_KEY}' };

function launch(config: string | object, args: string[] = [], env = {}) {
  const cwd = folderWith({ 'prosa.yml': config });
  return { cwd, child: spawnNode([fixture('careless-main.js'), ...args], { cwd, env: { ...secrets, ...env } }) };
}

const leaks = (output: string) =>
  output.split('\n').filter((line) => Object.values(secrets).some((secret) => line.includes(secret)));

async function runCarelessly(payloads: boolean) {
  const collector = await Collector.start('http');
  const otlp = { endpoint: `http://id:${secrets.TOKEN}%3D@127.0.0.1:${collector.port}` };
  const { cwd, child } = launch({
    observability: {
      level: 'trace',
      payloads,
      mask: { 71: { 1: 'hide' } },
      attributes: { database: url },
      metrics: { otlp, stdout: null },
      traces: { otlp, stdout: null },
      logs: { otlp, file: 'app.log' },
    },
    careless,
  });
  await child.waitFor(/Crashed, and will not restart/);
  child.signal('SIGTERM');
  await child.exited;
  return { child, collector, file: readFileSync(join(cwd, 'app.log'), 'utf8') };
}

it('lets no secret out through logs, payloads, validation, exceptions, spans or metrics', async () => {
  const { child, collector, file } = await runCarelessly(true);
  const exported = ['logs', 'traces', 'metrics'].map((signal) =>
    collector.requests
      .flatMap((request) => (request.signal === signal ? request.raw.toString('latin1') : []))
      .join('\n'),
  );
  for (const output of [child.output, file, ...exported]) {
    expect(leaks(output)).toEqual([]);
    expect(output).toContain('411111******1111 at postgres://***@127.0.0.1/db by *** with ***');
  }
  const lines = jsonLines(file);
  const payment = { pan: '411111******1111', amount: 10, card: {}, note: '411111******1111' };
  expect(lines.find(({ message }) => message === 'PAY request').request).toEqual(payment);
  expect(lines.find(({ message }) => message === 'PAY response').response).toEqual(payment);
  expect(lines.find(({ raw }) => raw).raw).toEqual({ 70: '*******', 71: {} });
  expect(lines.filter(({ level }) => level === 'warn').map(({ error }) => error.kind)).toEqual(
    expect.arrayContaining(['protocol', 'internal', 'unreachable']),
  );
});

it('logs no field of its own accord unless payloads are on', async () => {
  const lines = jsonLines((await runCarelessly(false)).file);
  expect(lines.filter((line) => 'request' in line || 'response' in line)).toEqual([]);
  expect(lines.map(({ message }) => message)).toContain('Handling');
});

it('hides secrets in a dry run', async () => {
  const observability = allTo({ endpoint: `https://id:${secrets.TOKEN}%3D@otlp.example/otlp` });
  const odd = `postgres://admin:${secrets.PASSWORD} "#/@x@127.0.0.1/${secrets.CARD}`;
  const { child } = launch({ observability, careless: { ...careless, url: odd } }, ['--dry_run']);
  expect(await child.succeeded()).toContain('endpoint: https://***@otlp.example/otlp');
  expect(child.stdout).toContain('url: postgres://***@127.0.0.1/411111******1111');
  expect(leaks(child.output)).toEqual([]);
});

it('hides secrets in an error at start-up', async () => {
  const { child } = launch({ careless }, [], { FAIL_AT: url });
  expect(await child.exited).toBe(1);
  expect(child.stderr).toContain('Cannot reach postgres://***@127.0.0.1/db for 411111******1111');
  expect(leaks(child.output)).toEqual([]);
});

it.each([
  ['wrong values', { careless: { ...careless, max_pending: url, threads: secrets.CARD, [url]: 1, adaptor: url } }, {}],
  ['a wrong endpoint', { careless, observability: allTo({ endpoint: url }) }, {}],
  ['broken syntax', `careless: { url: "${url}, api_key: ${secrets.API_KEY}\n`, {}],
  ['a wrong variable', { careless }, { OTEL_EXPORTER_OTLP_ENDPOINT: url }],
])('hides secrets in the report of %s', async (_, config, env) => {
  const { child } = launch(config, ['--dry_run'], env);
  expect(await child.exited).toBe(2);
  expect(child.stderr).toMatch(/^(prosa\.yml:\d|OTEL_)/);
  expect(leaks(child.output)).toEqual([]);
});
