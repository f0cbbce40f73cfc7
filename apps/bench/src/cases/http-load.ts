import { connect, type Socket } from 'node:net';
import { payment, type Subject } from '../subject';
import type { ServerName } from './server-process';
import { startServer } from './start-server';

const TAGS = [2, 3, 4, 11, 18, 41, 42, 49];
/** Stands for the sequence number in the body, which is cut in two around it. */
const MARK = 987_654_321;

/** One keep-alive connection. A real client would cost more than either server, and hide their difference. */
class Connection {
  readonly socket: Socket;
  private text = '';
  private resolve: (response: string) => void = () => undefined;

  constructor(port: number) {
    this.socket = connect({ host: '127.0.0.1', port, noDelay: true }).on('data', (chunk: Buffer) => {
      this.text += chunk.toString('latin1');
      if (!this.text.endsWith('}')) return;
      this.resolve(this.text);
      this.text = '';
    });
  }

  exchange(request: string): Promise<string> {
    this.socket.write(request, 'latin1');
    return new Promise((resolve) => (this.resolve = resolve));
  }
}

/** Posts JSON to a server in another process, on one connection for each request in flight. */
export async function httpLoad(name: ServerName, path: '/typed' | '/tags'): Promise<Subject<string>> {
  const server = await startServer(name);
  const byTag = Object.fromEntries(
    Object.values(payment(MARK)).map((value: unknown, index) => [String(TAGS[index]), value]),
  );
  const [before = '', after = ''] = JSON.stringify(path === '/typed' ? payment(MARK) : byTag).split(String(MARK));
  const head = `POST ${path} HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Type: application/json\r\nContent-Length: `;
  const idle: Connection[] = [];
  return {
    async call(sequence): Promise<string> {
      const connection = idle.pop() ?? new Connection(server.port);
      const body = `${before}${sequence}${after}`;
      const response = await connection.exchange(`${head}${body.length}\r\n\r\n${body}`);
      if (!response.startsWith('HTTP/1.1 200') || !response.endsWith(body)) throw new Error(`No echo: ${response}`);
      idle.push(connection);
      return response;
    },
    sequenceOf: (response) => parseInt(response.slice(response.lastIndexOf('{') + before.length)),
    close(): void {
      for (const { socket } of idle) socket.destroy();
      server.stop();
    },
  };
}
