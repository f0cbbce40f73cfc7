import type { Tvf } from '@prosa/tvf';
import type { Logger } from '../telemetry/logs/logger';
import type { Call } from './call';
import type { Delivery } from './delivery';
import type { Failure } from './failure';
import type { ServiceError } from './service-error';

/** Watches the bus for telemetry. With none, the bus does no work for it. */
export interface BusObserver {
  offered(service: string): void;

  sent(call: Call, parent: Delivery | undefined): void;
  /** There is no call for a request that was refused before it could be sent. */
  ended(service: string, call: Call | undefined, error: ServiceError | undefined): void;
  late(service: string): void;

  begun(delivery: Delivery, logger: Logger): void;
  replied(delivery: Delivery, response: Tvf, logger: Logger): void;
  failed(delivery: Delivery, failure: Failure): void;
  /** Runs a handler's code in the trace of its request. */
  within<T>(delivery: Delivery, work: () => T): T;
}
