import type { ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { HttpServerResponse } from './http-messages';

const OWN_HEADERS = /^(connection|content-length|transfer-encoding)$/i;

/**
 * One client's connection. Node answers pipelined requests in order, so only the answer to the latest one may close
 * it: an earlier one would drop the answers of requests that have run.
 */
export class HttpConnection {
  /** No further request on it may run. */
  closing = false;
  /** The response to the latest request. */
  latest: ServerResponse | undefined = undefined;
  private controller: AbortController | undefined = undefined;
  private left = false;

  constructor(private readonly socket: Socket) {
    // A client that has only finished sending looks the same as one that has gone, and Node answers neither.
    const leave = (): void => {
      if (this.left) return;
      this.left = true;
      this.controller?.abort(new Error('the HTTP client has left'));
    };
    socket.on('end', leave).on('close', leave);
  }

  /** Aborts when the client leaves. All of its requests share it, because making one costs more than a call. */
  get signal(): AbortSignal {
    this.controller ??= new AbortController();
    return this.controller.signal;
  }

  get isOpen(): boolean {
    return !this.left && this.socket.writable;
  }

  private get isBusy(): boolean {
    return this.latest !== undefined && !this.latest.writableFinished;
  }

  /** Answers a request, unless it has an answer. It throws, with nothing sent, if HTTP cannot carry the response. */
  send(target: ServerResponse, { status, headers, body = '' }: HttpServerResponse): void {
    if (target.headersSent) return;
    if (!(status >= 200 && status <= 599)) throw new RangeError('The status of a response must be from 200 to 599');
    const lines: (string | string[])[] = [];
    for (const name in headers) if (!OWN_HEADERS.test(name)) lines.push(name, headers[name] as string | string[]);
    const length = Buffer.byteLength(body);
    if (status !== 204 && status !== 304) lines.push('content-length', String(length));
    if (this.closing && target === this.latest) lines.push('connection', 'close');
    // A response that Node refused has left its reason phrase behind.
    target.statusMessage = '';
    target.writeHead(status, lines).end(body);
  }

  /** Closes once every request that has arrived is answered. */
  close(): void {
    if (this.closing) return;
    this.closing = true;
    const { latest, socket } = this;
    if (!this.isBusy) socket.destroySoon();
    else latest?.once('finish', () => this.latest === latest && socket.destroySoon());
  }

  /** Closes after bytes that are not a request, or that came too slowly. */
  refuse(response: HttpServerResponse, reason: string): void {
    const { latest, socket } = this;
    if (latest !== undefined && !latest.req.complete) {
      this.close();
      this.send(latest, response);
      return;
    }
    // Written ahead of an answer that is still due, it would tell the client that that request did not run.
    if (!this.isBusy && socket.writable) {
      const body = String(response.body);
      const head = `content-type: ${String(response.headers?.['content-type'])}\r\ncontent-length: ${body.length}`;
      socket.write(`HTTP/1.1 ${response.status} ${reason}\r\n${head}\r\nconnection: close\r\n\r\n${body}`);
    }
    this.close();
  }

  /** Nothing has moved for `idle_timeout`. That is in order only while a service has the turn. */
  expire(): void {
    if (!this.isBusy || this.socket.writableLength > 0) this.socket.destroy();
  }
}
