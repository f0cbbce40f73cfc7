import type { Meter, Tracer } from '@opentelemetry/api';
import type { Tvf } from '@prosa/tvf';
import type { Observable } from 'rxjs';
import type { ErrorMsg, ProcMessage, RequestMsg, RequestOptions, ResponseMsg, ServiceTable } from '../bus/messages';
import type { RequestOf, ResponseOf, ServiceRef } from '../bus/service';
import type { Logger } from '../telemetry/logs/logger';

/** A processor's place on the bus, for one run. Inject it into the processor or its adaptor. */
export abstract class ProcContext {
  /** The instance's name, which is also its section in the configuration. */
  abstract readonly name: string;
  abstract readonly logger: Logger;
  abstract readonly meter: Meter;
  abstract readonly tracer: Tracer;

  /** The responses to `send`. */
  abstract readonly responses$: Observable<ResponseMsg>;
  /** The errors that ended a `send`. */
  abstract readonly errors$: Observable<ErrorMsg>;
  /** Responses that came after their request had ended in an error. Each is proof that the request ran. */
  abstract readonly lateResponses$: Observable<ResponseMsg>;
  /** The service table: the current one, then each change. */
  abstract readonly services$: Observable<ServiceTable>;
  /** Fires once, when this run must take no new work: at shutdown, or as it crashes. Replays to late subscribers. */
  abstract readonly shutdown$: Observable<void>;
  /** All of the above but late responses, and the requests of each served service. It only observes. */
  abstract readonly messages$: Observable<ProcMessage>;

  /** The requests for a service, which is on offer while this is subscribed. Subscribe once. */
  abstract serve<S extends ServiceRef>(service: S): Observable<RequestMsg<RequestOf<S>, ResponseOf<S>>>;

  /** Calls a service. The promise rejects only with a `ServiceError`. */
  abstract request<S extends ServiceRef>(
    service: S,
    data: RequestOf<S>,
    options?: RequestOptions,
  ): Promise<ResponseOf<S>>;

  /** Calls a service and returns the request's id. The outcome arrives later, on `responses$` or `errors$`. */
  abstract send<S extends ServiceRef>(service: S, data: RequestOf<S>, options?: RequestOptions): number;

  /** An empty message of the application's TVF class. */
  abstract createTvf(): Tvf;

  /** A copy as the logs would show it, or undefined if a filter fails. With no contract, the masks of all apply. */
  abstract mask(message: Tvf, contract?: new () => object): Tvf | undefined;
}
