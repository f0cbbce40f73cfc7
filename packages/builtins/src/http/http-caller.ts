import { ServiceError } from '@prosa/core';
import { ClientExchange } from './client-exchange';
import { ClientPool } from './client-pool';
import type { HttpClientSettings } from './http-client-settings';
import type { HttpClientRequest, HttpClientResponse } from './http-messages';
import { errorOf } from './problem';
import { RequestTarget } from './request-target';

/** Calls a server directly, and keeps the deadlines that the bus would. It never repeats a request. */
export class HttpCaller {
  private readonly target: RequestTarget;
  private readonly pool: ClientPool;
  private readonly running = new Set<(kind: 'timeout' | 'unreachable', reason: string) => void>();
  private closed: Promise<void> | undefined = undefined;

  constructor(
    private readonly settings: HttpClientSettings,
    private readonly service: string,
  ) {
    this.target = new RequestTarget(settings);
    this.pool = new ClientPool(settings.stream, settings.maxConnections);
  }

  /** Gives a response with a status from 200 to 299. Any other end is a `ServiceError`. */
  call(request: HttpClientRequest, timeout: number): Promise<HttpClientResponse> {
    const { service } = this;
    return new Promise((resolve, reject) => {
      if (this.closed !== undefined) throw new ServiceError('unreachable', `The client of ${service} is closed`);
      const whole = this.target.complete(request);
      const controller = new AbortController();
      const end = (): void => {
        clearTimeout(timer);
        this.running.delete(giveUp);
      };
      const fail = (error: unknown, { delivered = true } = {}): void => {
        const { kind, message } = error as ServiceError;
        end();
        reject(new ServiceError(kind, message, { service, delivered }));
      };
      const giveUp = (kind: 'timeout' | 'unreachable', reason: string): void => {
        const { delivered } = exchange;
        const error = new ServiceError(kind, `${reason}. The request ${delivered ? 'may have run' : 'did not run'}.`);
        controller.abort(error);
        fail(error, { delivered });
      };
      const msg = { service, deadline: Date.now() + timeout, signal: controller.signal, fail };
      const exchange = new ClientExchange(this.pool, msg, whole, this.settings.maxBody, (response) => {
        end();
        if (response.status < 300) resolve(response);
        else reject(errorOf(response, service));
      });
      const timer = setTimeout(() => giveUp('timeout', `${service} did not answer within ${timeout} ms`), timeout);
      this.running.add(giveUp);
      exchange.start();
    });
  }

  close(): Promise<void> {
    for (const giveUp of this.running) giveUp('unreachable', `The client of ${this.service} was closed`);
    return (this.closed ??= this.pool.close());
  }
}
