import { setMaxListeners } from 'node:events';
import { connect, type StreamSettings } from '@prosa/core';
import type * as Undici from 'undici';

/** A request that needs a connection. */
export interface Turn {
  /** It calls `release` once the client has no more to do for it. */
  take(client: Undici.Dispatcher, release: () => void): void;
}

/**
 * Lends connections to one request at a time. The pool of undici cannot take a request out of its queue, so behind a
 * silent server it would grow with requests that have long ended.
 */
export class ClientPool {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- most applications call no HTTP server
  private readonly undici = require('undici') as typeof Undici;
  private readonly clients: Undici.Client[] = [];
  private readonly idle: Undici.Client[] = [];
  private readonly waiting = new Set<Turn>();
  private readonly closing = new AbortController();

  constructor(
    private readonly stream: StreamSettings,
    private readonly size: number,
  ) {
    setMaxListeners(0, this.closing.signal);
    // The server must not be able to choose HTTP/2, whose streams fail by other rules.
    if (stream.ssl !== undefined) stream.ssl.alpn = ['http/1.1'];
  }

  add(turn: Turn): void {
    const client = this.idle.pop() ?? (this.clients.length < this.size ? this.open() : undefined);
    if (client === undefined) this.waiting.add(turn);
    else this.lend(client, turn);
  }

  remove(turn: Turn): void {
    this.waiting.delete(turn);
  }

  async close(): Promise<void> {
    this.waiting.clear();
    this.closing.abort();
    await Promise.all(this.clients.map((client) => client.destroy()));
  }

  private lend(client: Undici.Client, turn: Turn): void {
    // Not at once: undici is in the middle of changing its queue when it reports a failure.
    turn.take(client, () => queueMicrotask(() => this.takeBack(client)));
  }

  private takeBack(client: Undici.Client): void {
    const [next] = this.waiting;
    if (next === undefined) {
      this.idle.push(client);
      return;
    }
    this.waiting.delete(next);
    this.lend(client, next);
  }

  private open(): Undici.Client {
    // The origin is never used: the stream gives the socket, and each request its Host.
    const client = new this.undici.Client('http://localhost', {
      connect: (_options, done): void => {
        connect(this.stream, { signal: this.closing.signal }).then(
          (socket) => done(null, socket),
          (error: unknown) => done(error as Error, null),
        );
      },
      // Each request has its deadline.
      headersTimeout: 0,
      bodyTimeout: 0,
    });
    this.clients.push(client);
    return client;
  }
}
