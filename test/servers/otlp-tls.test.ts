import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Child, spawnNode } from '../support/child';
import { Collector } from '../support/collector';
import { fixture, folderWith } from '../support/programs';

const cwd = folderWith();
const file = (name: string) => readFileSync(join(cwd, name));

beforeAll(async () => {
  const key = '-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem';
  const args = `req -x509 ${key} -out cert.pem -subj /CN=localhost -addext subjectAltName=DNS:localhost`;
  await new Child('openssl', args.split(' '), { cwd }).succeeded();
});

it.each(['http', 'grpc'])('exports over %ss only to a collector whose certificate it trusts', async (scheme) => {
  const collector = await Collector.start(scheme, { key: file('key.pem'), cert: file('cert.pem') });
  const observability = { logs: { otlp: { endpoint: `${scheme}s://localhost:${collector.port}` } } };
  const run = (env) =>
    spawnNode([fixture('last-words.js'), 'stop', JSON.stringify(observability)], { cwd, env }).succeeded();

  expect(await run({})).toMatch(/Cannot export logs.*self.signed certificate/);
  expect(collector.requests).toEqual([]);
  await run({ OTEL_EXPORTER_OTLP_CERTIFICATE: 'cert.pem' });
  expect(collector.logs.at(-1).body).toBe('Stopped prosa');
});
