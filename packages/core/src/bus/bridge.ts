import type { Tvf } from '@prosa/tvf';
import type { Observable } from 'rxjs';
import type { RequestMsg } from './messages';
import type { ServiceError } from './service-error';

/** A service as one instance describes it to another. */
export interface BridgedService {
  readonly name: string;
  /** Undefined for a service that is offered by its name alone. */
  readonly idempotent: boolean | undefined;
}

/** A request on its way to another instance. */
export interface OutgoingRequest extends RequestMsg {
  /** Milliseconds until its deadline, on the monotonic clock. */
  readonly timeLeft: number;
  /** Called when `signal` would abort, at a fraction of its cost. */
  onAbort: ((cancelled: boolean) => void) | undefined;
  /** Ends it with an error, as delivered. Unlike after `fail`, a `reply` still reaches its caller as a late response. */
  lose(error: ServiceError): void;
}

/**
 * What became of a request that ended in an error. `refused`: no provider had room for it, so another instance may be
 * asked. `unanswered`: a handler still has it, and may answer late. `failed`: neither.
 */
export type RequestFate = 'failed' | 'refused' | 'unanswered';

/** A request from another instance. */
export interface IncomingRequest {
  readonly service: string;
  readonly data: Tvf;
  /** Milliseconds until its deadline. */
  readonly timeout: number;
  /** Milliseconds after which it is failed, undelivered, if it still waits in a queue. */
  readonly beginWithin: number;
  /** Gets the response. After `fail`, it may still get a late one. */
  reply(response: Tvf): void;
  fail(error: ServiceError, fate: RequestFate): void;
}

/** What a processor that links instances needs of the bus. Inject it into the processor. */
export abstract class Bridge {
  /** The services of this instance's own processors: the current ones, then each change of the table. */
  abstract readonly local$: Observable<readonly BridgedService[]>;

  /** As `ctx.serve`, but it gets a request only while the instance's own providers are absent or full. */
  abstract offer(service: BridgedService): Observable<OutgoingRequest>;

  /** Gives a request to one of the instance's own providers, and never to a bridge. The result cancels it. */
  abstract deliver(request: IncomingRequest): () => void;

  /** Keeps the services up through a shutdown until `work` has settled, or for 2 s. */
  abstract delayShutdown(work: Promise<unknown>): void;
}
