import { EventEmitter, once } from 'node:events';
import type * as Http from 'node:http';
import type * as Https from 'node:https';
import type { Socket } from 'node:net';
import { setImmediate } from 'node:timers';
import type { TlsOptions } from 'node:tls';
import { HttpConnection } from './http-connection';
import type { HttpServerResponse } from './http-messages';
import type { HttpServerSettings } from './http-server-settings';
import { refusal } from './problem';

const MALFORMED = [400, 'Bad Request', 'The request is not valid HTTP/1.1'] as const;
const CLIENT_ERRORS: Partial<Record<string, readonly [status: number, reason: string, detail: string]>> = {
  ERR_HTTP_REQUEST_TIMEOUT: [408, 'Request Timeout', 'The request did not arrive in time'],
  HPE_HEADER_OVERFLOW: [431, 'Request Header Fields Too Large', 'The headers are too large'],
};

/** The connections of one `http-server`, and the Node server that takes them. */
export class HttpConnections {
  private readonly open = new Map<Socket, HttpConnection>();
  private readonly events = new EventEmitter();
  private closing = false;
  private readonly arrived: { start(): void }[] = [];

  constructor(private readonly settings: HttpServerSettings) {}

  get size(): number {
    return this.open.size;
  }

  /** Undefined once it has closed. */
  of(response: Http.ServerResponse): HttpConnection | undefined {
    return this.open.get(response.req.socket);
  }

  send(target: Http.ServerResponse, response: HttpServerResponse): void {
    this.of(target)?.send(target, response);
  }

  /** The requests of one turn start together. Taking turns with the sockets would keep the processor's caches cold. */
  admit(exchange: { start(): void }): void {
    if (this.arrived.push(exchange) === 1) setImmediate(() => this.startArrived());
  }

  createServer(tls: TlsOptions | undefined, route: Http.RequestListener): Http.Server {
    const server = nodeServer(this.settings, tls);
    const noting =
      (listener: Http.RequestListener): Http.RequestListener =>
      (request, response): void => {
        const connection = this.open.get(request.socket);
        if (connection !== undefined) connection.latest = response;
        listener(request, response);
      };
    server.on('request', noting(route));
    server.on(
      'checkExpectation',
      noting((_, response) => this.send(response, refusal(417, 'Remove the Expect header'))),
    );
    server.on(tls === undefined ? 'connection' : 'secureConnection', (socket: Socket) => this.add(socket));
    server.on('timeout', (socket: Socket) => this.open.get(socket)?.expire());
    server.on('clientError', ({ code = '' }: NodeJS.ErrnoException, socket: Socket) => {
      this.startArrived();
      const connection = this.open.get(socket);
      const [status, reason, detail] = CLIENT_ERRORS[code] ?? MALFORMED;
      if (connection?.isOpen) connection.refuse(refusal(status, detail), reason);
      else socket.destroy();
    });
    // `close` calls it, and Node's own would cut a response that is written but not yet sent.
    server.closeIdleConnections = (): void => undefined;
    return server;
  }

  /** Closes each connection once its requests are answered. */
  close(): void {
    this.closing = true;
    for (const connection of this.open.values()) connection.close();
  }

  /** Whether all of them closed within that many milliseconds. */
  async closed(timeout: number): Promise<boolean> {
    if (this.open.size > 0) await once(this.events, 'empty', { signal: AbortSignal.timeout(timeout) }).catch(() => 0);
    return this.open.size === 0;
  }

  private startArrived(): void {
    for (const exchange of this.arrived.splice(0)) exchange.start();
  }

  private add(socket: Socket): void {
    const connection = new HttpConnection(socket);
    this.open.set(socket, connection);
    socket.on('close', () => {
      this.open.delete(socket);
      if (this.open.size === 0) this.events.emit('empty');
    });
    // Its handshake may have begun before the shutdown.
    if (this.closing) connection.close();
  }
}

function nodeServer(settings: HttpServerSettings, tls: TlsOptions | undefined): Http.Server {
  const [readTimeout, idleTimeout] = [Math.ceil(settings.readTimeout), Math.ceil(settings.idleTimeout)];
  const options: Http.ServerOptions = {
    headersTimeout: readTimeout,
    requestTimeout: readTimeout,
    connectionsCheckingInterval: Math.min(readTimeout, 1000),
    keepAliveTimeout: idleTimeout,
    noDelay: true,
    // No route depends on it, and Node's refusal has no body.
    requireHostHeader: false,
  };
  /* eslint-disable @typescript-eslint/no-require-imports -- most applications serve no HTTP */
  const server =
    tls === undefined
      ? (require('node:http') as typeof Http).createServer(options)
      : (require('node:https') as typeof Https).createServer({ ...options, ...tls, ALPNProtocols: ['http/1.1'] });
  /* eslint-enable @typescript-eslint/no-require-imports */
  server.timeout = idleTimeout;
  return server;
}
