import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import type { ServerName } from './server-process';

export async function startServer(name: ServerName): Promise<{ port: number; stop: () => void }> {
  const child = fork(join(__dirname, 'server-process.js'), [name]);
  const [port] = (await once(child, 'message')) as [number];
  return { port, stop: () => child.disconnect() };
}
