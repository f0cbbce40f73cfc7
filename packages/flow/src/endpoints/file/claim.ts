import { createServer } from 'node:net';
import { codeOf } from '../../reason';

/** Whether a claim keeps anyone out on this system. */
const CLAIMS_HOLD = process.platform === 'linux' || process.platform === 'win32';

/**
 * Holds a name against every process and thread of this machine, and gives the function that lets it go; or undefined
 * if another holds it. It is a socket with no file, which the kernel frees however its holder dies.
 */
export function claim(name: string): Promise<(() => void) | undefined> {
  if (!CLAIMS_HOLD) return Promise.resolve(() => undefined);
  const path = `${process.platform === 'linux' ? '\0' : '\\\\.\\pipe\\'}prosa-dir-${name}`;
  return new Promise((resolve, reject) => {
    const server = createServer((socket) => socket.destroy()).unref();
    server.on('error', (error) => (codeOf(error) === 'EADDRINUSE' ? resolve(undefined) : reject(error)));
    server.listen({ path, exclusive: true }, () => resolve(() => void server.close()));
  });
}
