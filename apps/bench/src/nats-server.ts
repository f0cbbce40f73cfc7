import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

export interface NatsServer {
  readonly url: string;
  /** Of its monitoring pages. */
  readonly monitor: string;
}

/** Runs `work` beside a throwaway `nats-server` on free loopback ports. */
export async function withNatsServer<T>(work: (server: NatsServer) => T | Promise<T>): Promise<T> {
  const folder = mkdtempSync(join(tmpdir(), 'prosa-bench-'));
  const args = [
    '-a',
    '127.0.0.1',
    '-p',
    '-1',
    '-m',
    '-1',
    '-js',
    '-sd',
    join(folder, 'store'),
    '--ports_file_dir',
    folder,
  ];
  const env = { PATH: `${process.env.PATH ?? ''}:/usr/sbin` };
  const child = spawn('nats-server', args, { stdio: 'ignore', env });
  try {
    await once(child, 'spawn');
    for (let tries = 0; tries < 200; tries++) {
      const file = readdirSync(folder).find((name) => name.endsWith('.ports'));
      await sleep(50);
      if (file === undefined) continue;
      const ports = JSON.parse(readFileSync(join(folder, file), 'utf8')) as Record<'nats' | 'monitoring', [string]>;
      return await work({ url: ports.nats[0], monitor: ports.monitoring[0] });
    }
    throw new Error('nats-server did not start');
  } finally {
    if (child.kill()) await once(child, 'exit');
    rmSync(folder, { recursive: true, force: true });
  }
}

/** The server that the benchmark has started, in the processes that it measures. */
export function natsUrl(): string {
  const url = process.env.BENCH_NATS_URL;
  if (url === undefined) throw new Error('Run this through npm run bench, which starts the server');
  return url;
}
