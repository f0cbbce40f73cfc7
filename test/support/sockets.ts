import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Server, type Socket } from 'node:net';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { Main } from '@prosa/core';
import type { TestingApp } from '@prosa/testing';
import { filter, firstValueFrom } from 'rxjs';

const sockets: Socket[] = [];
const servers: Server[] = [];

afterEach(() => {
  for (const socket of sockets.splice(0)) socket.destroy();
  for (const server of servers.splice(0)) server.close();
});

/** Resolves to the first truthy result, for a state that no event announces. */
export async function until<T>(read: () => T | Promise<T>): Promise<T> {
  for (let tries = 0; tries < 4000; tries++) {
    const value = await read();
    if (value) return value;
    await sleep(5);
  }
  throw new Error(`Never true: ${String(read)}`);
}

export const logged = (app: TestingApp, pattern: RegExp) =>
  until(() => app.logs.find(({ message }) => pattern.test(message)));

/** Where a processor of the application listens. */
export const urlOf = (app: TestingApp, proc?: string) =>
  app.logs.findLast((log) => log.message.startsWith('Listening on ') && (!proc || log.proc === proc)).message.slice(13);

export const offered = (app: TestingApp, service: string, is = true) =>
  firstValueFrom(app.get(Main).services$.pipe(filter((table) => table.has(service) === is)));

/** One end of a connection that carries lines of text. */
export class Peer {
  text = '';
  readonly closed: Promise<unknown>;

  constructor(readonly socket: Socket) {
    sockets.push(socket);
    socket.setEncoding('utf8').setNoDelay();
    socket.on('data', (text) => (this.text += text)).on('error', () => undefined);
    this.closed = new Promise((resolve) => socket.on('close', resolve));
  }

  static async to(url: string): Promise<Peer> {
    const { hostname, port } = new URL(url);
    const socket = url.startsWith('unix://')
      ? connect(url.slice(7))
      : connect(Number(port), hostname.replace(/[[\]]/g, ''));
    await once(socket, 'connect');
    return new Peer(socket);
  }

  async write(bytes: string | Uint8Array): Promise<void> {
    await new Promise((resolve) => this.socket.write(bytes, resolve));
    // The other end is in this process, and reads it before the next write joins it.
    await nextTurn();
    await nextTurn();
  }

  /** Takes the next lines. */
  async lines(count: number): Promise<string[]> {
    while (this.text.split('\n').length <= count) await once(this.socket, 'data');
    const lines = this.text.split('\n');
    this.text = lines.slice(count).join('\n');
    return lines.slice(0, count);
  }
}

/** A server that leaves its connections to the test. */
export async function startHost(port = 0) {
  const waiting: Peer[] = [];
  const server = createServer((socket) => waiting.push(new Peer(socket)));
  servers.push(server);
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const taken = (server.address() as AddressInfo).port;
  return { server, port: taken, url: `tcp://127.0.0.1:${taken}`, accept: () => until(() => waiting.shift()) };
}

/** A port that nothing listens on. */
export async function freePort(): Promise<number> {
  const { server, port } = await startHost();
  await once(server.close(), 'close');
  return port;
}
