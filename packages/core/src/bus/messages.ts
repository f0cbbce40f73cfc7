import type { Tvf } from '@prosa/tvf';
import type { RequestOf, ResponseOf, ServiceRef } from './service';
import type { ServiceError } from './service-error';

export interface RequestOptions {
  /** Milliseconds until the request ends in `timeout`. Default: the configuration's `request_timeout`. */
  timeout?: number;
  /** Aborting it ends the request at once, in `timeout`, and aborts the handler's signal. */
  signal?: AbortSignal;
  /**
   * Further attempts, all within the one deadline. A request is tried again only if it did not run, or if its service
   * is idempotent; a `protocol` error is final. Default 0.
   */
  retries?: number;
}

/** A request, as its provider sees it. The first `reply` or `fail` ends it; later ones change nothing. */
export interface RequestMsg<Request = Tvf, Response = Tvf> {
  readonly type: 'request';
  /** Differs from that of every other request that this processor holds. */
  readonly id: number;
  readonly service: string;
  readonly data: Request;
  /** When the caller stops waiting, on the clock of `Date.now()`. */
  readonly deadline: number;
  /** Aborts at the deadline, when the caller cancels, or when this processor stops with the request unanswered. */
  readonly signal: AbortSignal;
  /** What `signal.aborted` says, without the microseconds that making a signal costs. The bus always sets it. */
  readonly aborted?: boolean;
  reply(response: Response): void;
  /**
   * Ends the request with an error. Say `delivered: false` only if nothing at all was done for it: the caller may then
   * send it again. That is ignored for an onward call's error that is itself delivered.
   */
  fail(error: unknown, options?: { delivered?: boolean }): void;
  /** Calls onward with the time that remains. Cancelling this request cancels that one. */
  request<S extends ServiceRef>(service: S, data: RequestOf<S>, options?: RequestOptions): Promise<ResponseOf<S>>;
}

/** The response to a `send`, or one that came late. */
export interface ResponseMsg<Response = Tvf> {
  readonly type: 'response';
  /** What `send` returned. */
  readonly id: number;
  readonly service: string;
  /** A contract's instance if the service was called by its definition. */
  readonly data: Response;
}

/** The error that ended a `send`. */
export interface ErrorMsg {
  readonly type: 'error';
  /** What `send` returned. */
  readonly id: number;
  readonly service: string;
  readonly error: ServiceError;
}

/** Each service on offer, with the names of the processors that provide it. */
export type ServiceTable = ReadonlyMap<string, readonly string[]>;

/** Anything that reaches a processor. */
export type ProcMessage =
  | RequestMsg<unknown, unknown>
  | ResponseMsg
  | ErrorMsg
  | { readonly type: 'service'; readonly services: ServiceTable }
  | { readonly type: 'shutdown' };
