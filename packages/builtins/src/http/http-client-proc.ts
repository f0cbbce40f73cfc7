import { InjectAdaptor, Proc, ProcContext, type RequestMsg, ServiceError } from '@prosa/core';
import { TvfError } from '@prosa/tvf';
import { ignoreElements, merge, type Observable, tap } from 'rxjs';
import { onDemand } from '../on-demand';
import type { ClientPool } from './client-pool';
import type { HttpCaller } from './http-caller';
import type { HttpClientAdaptor } from './http-adaptors';
import { HttpClientSettings } from './http-client-settings';
import type { HttpClientResponse } from './http-messages';
import { errorOf } from './problem';
import type { RequestTarget, WholeRequest } from './request-target';

/** Makes a URL a service. It never repeats a request, and follows no redirect. */
@Proc({ name: 'http-client', settings: HttpClientSettings, adaptor: 'JsonClientAdaptor' })
export class HttpClientProc {
  private readonly http = onDemand.http;
  private readonly target: RequestTarget;
  private readonly pool: ClientPool;

  constructor(
    private readonly ctx: ProcContext,
    private readonly settings: HttpClientSettings,
    @InjectAdaptor() private readonly adaptor: HttpClientAdaptor,
  ) {
    this.target = new this.http.RequestTarget(settings);
    this.pool = new this.http.ClientPool(settings.stream, settings.maxConnections);
  }

  /**
   * The same client with no bus in front, for `@prosa/flow`. `name` stands for the server in errors.
   * @internal
   */
  static direct(settings: HttpClientSettings, name: string): HttpCaller {
    return new onDemand.http.HttpCaller(settings, name);
  }

  run(): Observable<never> {
    return merge(...this.settings.serviceNames.map((service) => this.ctx.serve(service))).pipe(
      tap((msg) => this.send(msg)),
      ignoreElements(),
    );
  }

  onStop(): Promise<void> {
    return this.pool.close();
  }

  private send(msg: RequestMsg): void {
    let request: WholeRequest;
    try {
      request = this.target.complete(this.adaptor.encode(msg.data, msg.service));
    } catch (error) {
      msg.fail(error, { delivered: false });
      return;
    }
    const receive = (response: HttpClientResponse): void => this.receive(msg, response);
    new this.http.ClientExchange(this.pool, msg, request, this.settings.maxBody, receive).start();
  }

  private receive(msg: RequestMsg, response: HttpClientResponse): void {
    const { service } = msg;
    try {
      if (response.status < 300) {
        msg.reply(this.adaptor.decodeResponse(response, service));
        return;
      }
      const answer = this.adaptor.decodeError?.(response, service);
      // The bus lets the error overrule this, so only a ProSA server's word makes it undelivered.
      if (answer === undefined) msg.fail(errorOf(response, service), { delivered: false });
      else msg.reply(answer);
    } catch (cause) {
      if (!(cause instanceof TvfError)) {
        msg.fail(cause);
        return;
      }
      // Left alone it would be a `protocol` error, which blames the caller.
      const message = `The server of ${service} gave an invalid response: ${cause.message}. The request may have run.`;
      this.ctx.logger.error(message);
      msg.fail(new ServiceError('internal', message, { cause }));
    }
  }
}
