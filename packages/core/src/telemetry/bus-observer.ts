import type { Tvf } from '@prosa/tvf';
import { clock } from '../events/clock';
import type { Call } from '../bus/call';
import type { Delivery } from '../bus/delivery';
import type { Failure } from '../bus/failure';
import type { BusObserver } from '../bus/observer';
import type { ServiceDefinition } from '../bus/service';
import type { ServiceError } from '../bus/service-error';
import { Payload } from './logs/loggable';
import type { Logger } from './logs/logger';
import type { RequestCounts } from './metrics/request-counts';
import type { Tracing } from './traces/tracing';

/** Turns what happens on the bus into counts, spans and payload lines. Each of the three may be off. */
export class TelemetryObserver implements BusObserver {
  constructor(
    private readonly counts: RequestCounts | undefined,
    private readonly tracing: Tracing | undefined,
    /** The known contracts, if payloads are to be logged. */
    private readonly payloads: ReadonlyMap<string, ServiceDefinition> | undefined,
  ) {}

  offered(service: string): void {
    this.counts?.admit(service);
  }

  sent(call: Call, parent: Delivery | undefined): void {
    call.span = this.tracing?.startCall(call.name, call.caller.name, parent?.span);
  }

  ended(service: string, call: Call | undefined, error: ServiceError | undefined): void {
    const ms = call === undefined ? 0 : clock() - call.sentAt;
    this.counts?.ended(service, error?.kind ?? 'ok', ms, call?.caller.name, call?.provider);
    if (call?.span !== undefined) this.tracing?.end(call.span, error);
  }

  late(service: string): void {
    this.counts?.late(service);
  }

  begun(delivery: Delivery, logger: Logger): void {
    delivery.span = this.tracing?.startHandling(delivery.service, delivery.provider, delivery.call.span);
    if (this.payloads !== undefined) this.logPayload('request', delivery, delivery.call.data, logger);
  }

  replied(delivery: Delivery, response: Tvf, logger: Logger): void {
    if (this.payloads !== undefined) this.logPayload('response', delivery, response, logger);
    if (delivery.span !== undefined) this.tracing?.end(delivery.span);
  }

  failed(delivery: Delivery, failure: Failure): void {
    if (delivery.span !== undefined) this.tracing?.end(delivery.span, failure);
  }

  within<T>(delivery: Delivery, work: () => T): T {
    return delivery.span === undefined || this.tracing === undefined
      ? work()
      : this.tracing.within(delivery.span, work);
  }

  private logPayload(side: 'request' | 'response', delivery: Delivery, message: Tvf, logger: Logger): void {
    const payload = new Payload(message, this.payloads?.get(delivery.service)?.[side]);
    this.within(delivery, () => logger.debug(`${delivery.service} ${side}`, { id: delivery.id, [side]: payload }));
  }
}
