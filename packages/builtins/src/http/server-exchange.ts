import type { ServerResponse } from 'node:http';
import { context, propagation, ROOT_CONTEXT } from '@opentelemetry/api';
import { type ProcContext, ServiceError } from '@prosa/core';
import { isTvf, type Tvf, TvfError } from '@prosa/tvf';
import type { HttpServerAdaptor } from './http-adaptors';
import type { HttpConnection } from './http-connection';
import type { HttpServerRequest, HttpServerResponse } from './http-messages';
import { problemOf } from './problem';

/** One HTTP request, from its body to its answer. */
export class ServerExchange {
  constructor(
    private readonly ctx: ProcContext,
    private readonly adaptor: HttpServerAdaptor,
    private readonly connection: HttpConnection,
    private readonly request: HttpServerRequest,
    private readonly target: ServerResponse,
    private readonly timeout: number | undefined,
  ) {}

  start(): void {
    const { headers } = this.request;
    if (!this.mayRun()) return;
    if (headers.traceparent === undefined) this.decode();
    else context.with(propagation.extract(ROOT_CONTEXT, headers), () => this.decode());
  }

  private mayRun(): boolean {
    const { closing, isOpen } = this.connection;
    if (closing && isOpen) this.fail(new ServiceError('unreachable', 'The connection is closing'));
    return isOpen && !closing;
  }

  private decode(): void {
    try {
      const decoded = this.adaptor.decode(this.request, this.connection);
      if (isTvf(decoded)) this.call(decoded);
      else if ('status' in decoded) this.connection.send(this.target, decoded);
      else void this.await(decoded);
    } catch (error) {
      this.refuse(error);
    }
  }

  private async await(decoding: PromiseLike<Tvf | HttpServerResponse>): Promise<void> {
    try {
      const decoded = await decoding;
      if (!isTvf(decoded)) this.connection.send(this.target, decoded);
      else if (this.mayRun()) this.call(decoded);
    } catch (error) {
      this.refuse(error);
    }
  }

  private call(message: Tvf): void {
    this.ctx.request(this.request.service, message, { timeout: this.timeout, signal: this.connection.signal }).then(
      (response) => this.respond(response),
      (error: unknown) => this.fail(error as ServiceError),
    );
  }

  private respond(response: Tvf): void {
    const { connection, request } = this;
    if (!connection.isOpen) {
      this.ctx.logger.warn(`${request.service} answered a request whose HTTP client has left`);
      return;
    }
    try {
      connection.send(this.target, this.adaptor.encodeResponse(response, request));
    } catch (cause) {
      this.fail(this.internal(`Cannot encode the response of ${request.service}`, cause, true));
    }
  }

  /** The adaptor has thrown, and no service has the request. */
  private refuse(cause: unknown): void {
    const { service } = this.request;
    if (cause instanceof ServiceError) this.fail(cause);
    else if (cause instanceof TvfError) this.fail(new ServiceError('protocol', cause.message, { service, cause }));
    else this.fail(this.internal(`Cannot decode a request for ${service}`, cause, false));
  }

  private fail(error: ServiceError): void {
    const { connection, request, target } = this;
    if (!connection.isOpen) return;
    try {
      connection.send(target, this.adaptor.encodeError?.(error, request) ?? problemOf(error));
    } catch (cause) {
      this.ctx.logger.error(`Cannot encode an error of ${request.service}`, { error: cause });
      connection.send(target, problemOf(error));
    }
  }

  private internal(message: string, cause: unknown, delivered: boolean): ServiceError {
    this.ctx.logger.error(message, { error: cause });
    return new ServiceError('internal', message, { service: this.request.service, cause, delivered });
  }
}
