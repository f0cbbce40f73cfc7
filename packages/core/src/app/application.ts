import type { RequestOptions } from '../bus/messages';
import type { RequestOf, ResponseOf, ServiceRef } from '../bus/service';
import type { Token } from '../di/provider';
import type { AppStatus } from './main';

/** How an application stopped. */
export interface StopReport {
  /** What was still busy at `shutdown_timeout`. Empty after a clean stop. */
  readonly blockedBy: readonly string[];
}

/** A wired application. */
export interface Application {
  readonly name: string;
  /** Resolves once it has stopped. */
  readonly stopped: Promise<StopReport>;

  /** Resolves once every processor has started, or failed once. */
  start(): Promise<void>;
  /** Lets the requests in flight finish, within `shutdown_timeout`, then stops everything. May be called twice. */
  stop(): Promise<void>;
  /** Calls a service. The promise rejects only with a `ServiceError`. */
  request<S extends ServiceRef>(service: S, data: RequestOf<S>, options?: RequestOptions): Promise<ResponseOf<S>>;
  /** A singleton, or the current object of the one running processor that has it. */
  get<T = unknown>(token: Token<T>): T;
  status(): AppStatus;
}
