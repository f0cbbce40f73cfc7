import { type RequestMsg, ServiceError } from '@prosa/core';
import type { Dispatcher } from 'undici';
import type { ClientPool, Turn } from './client-pool';
import type { HttpClientResponse, HttpHeaders } from './http-messages';
import type { WholeRequest } from './request-target';

/**
 * Milliseconds before its deadline at which a request stops waiting for a connection. At the deadline itself the bus
 * would end it, and could not know that it was never sent.
 */
const MARGIN = 25;
const CHUNKS_TO_MERGE = 1024;

/** One request on its way to a server. It is written at most once, and never after it has ended. */
export class ClientExchange implements Turn, Dispatcher.DispatchHandler {
  private ended = false;
  /** Set just before the first byte is written. */
  private controller: Dispatcher.DispatchController | undefined = undefined;
  private timer: NodeJS.Timeout | undefined = undefined;
  private release: (() => void) | undefined = undefined;
  private status = 0;
  private headers: HttpHeaders = {};
  private readonly chunks: Buffer[] = [];
  private merged = 0;
  private size = 0;

  constructor(
    private readonly pool: ClientPool,
    private readonly msg: Pick<RequestMsg, 'service' | 'deadline' | 'signal' | 'aborted' | 'fail'>,
    private readonly request: WholeRequest,
    private readonly maxBody: number,
    private readonly onResponse: (response: HttpClientResponse) => void,
  ) {}

  /** Whether any of it may have been written. */
  get delivered(): boolean {
    return this.controller !== undefined;
  }

  start(): void {
    const { msg } = this;
    if (msg.signal.aborted) return;
    msg.signal.addEventListener('abort', () => {
      if (this.end()) this.controller?.abort(msg.signal.reason as Error);
    });
    const left = Math.max(0, msg.deadline - Date.now());
    this.timer = setTimeout(() => this.fail('no connection was ready in time'), left - Math.min(MARGIN, left / 4));
    this.pool.add(this);
  }

  take(client: Dispatcher, release: () => void): void {
    this.release = release;
    client.dispatch({ ...this.request, idempotent: false }, this);
  }

  /** A throw makes undici drop the request unwritten, and keep the connection. */
  onRequestStart(controller: Dispatcher.DispatchController): void {
    if (this.controller !== undefined) throw new Error('the connection was lost');
    if (this.ended || this.msg.aborted) throw new Error('its caller has stopped waiting');
    clearTimeout(this.timer);
    this.controller = controller;
  }

  onResponseStart(_controller: unknown, status: number, headers: HttpHeaders): void {
    this.status = status;
    this.headers = headers;
  }

  onResponseData(controller: Dispatcher.DispatchController, chunk: Buffer): void {
    const { chunks } = this;
    this.size += chunk.length;
    if (this.size > this.maxBody) controller.abort(new Error(`its body is over max_body (${this.maxBody} bytes)`));
    // A chunk of one byte takes a hundred in memory.
    else if (chunks.push(chunk) - this.merged === CHUNKS_TO_MERGE)
      chunks.push(Buffer.concat(chunks.splice(this.merged++)));
  }

  onResponseEnd(): void {
    this.releaseClient();
    if (this.end()) this.onResponse({ status: this.status, headers: this.headers, body: Buffer.concat(this.chunks) });
  }

  onResponseError(_controller: unknown, error: Error): void {
    this.releaseClient();
    this.fail(error.message, (error as NodeJS.ErrnoException).code === 'UND_ERR_INVALID_ARG');
  }

  /** It takes no cause, because undici's errors may hold the bytes of the response. */
  private fail(reason: string, invalid = false): void {
    if (!this.end()) return;
    const { delivered, msg } = this;
    const message = delivered
      ? `The server of ${msg.service} gave no usable response: ${reason}. The request may have run.`
      : `The request for ${msg.service} was not sent: ${reason}`;
    msg.fail(new ServiceError(delivered || invalid ? 'internal' : 'unreachable', message), { delivered });
  }

  private releaseClient(): void {
    this.release?.();
    this.release = undefined;
  }

  /** False if it had already ended. */
  private end(): boolean {
    if (this.ended) return false;
    this.ended = true;
    clearTimeout(this.timer);
    this.pool.remove(this);
    return true;
  }
}
