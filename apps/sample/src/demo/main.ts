import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { ProsaFactory } from '@prosa/core';
import { DemoModule } from './demo-module';
import { inSample, Program } from './program';

/** A real switch gets its key from a secret store, and never keeps it beside its data. */
function keyIn(folder: string): string {
  const file = join(folder, 'demo.key');
  if (!existsSync(file)) writeFileSync(file, randomBytes(32).toString('hex'), { mode: 0o600 });
  return readFileSync(file, 'utf8');
}

async function main(): Promise<void> {
  const { env } = process;
  const data = (env.PROSA_DATA_DIR = env.SWITCH_DATA = resolve(env.SWITCH_DATA ?? inSample('data')));
  mkdirSync(data, { recursive: true });
  env.SWITCH_KEY ??= keyIn(data);
  const issuer = new Program(
    'demo/remote-issuer.js',
    'remote-issuer.yml',
    {},
    openSync(join(data, 'remote-issuer.log'), 'w'),
  );
  await issuer.listensOn(Number(env.ISSUER_PORT ?? 8584));
  env.PROSA_TRAFFIC ??= '{ service_name: PAY, max_speed: 20, max_concurrents_send: 20 }';
  await ProsaFactory.run(DemoModule, { args: ['-c', inSample('switch.yml'), ...process.argv.slice(2)] });
}

void main();
