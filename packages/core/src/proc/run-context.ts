import type { Meter, Tracer } from '@opentelemetry/api';
import type { Tvf } from '@prosa/tvf';
import { map, merge, type Observable, ReplaySubject, Subject, takeUntil } from 'rxjs';
import type { Bus } from '../bus/bus';
import type { Caller } from '../bus/call';
import { Inbox } from '../bus/inbox';
import type { ErrorMsg, ProcMessage, RequestMsg, RequestOptions, ResponseMsg, ServiceTable } from '../bus/messages';
import { nameOf, type RequestOf, type ResponseOf, type ServiceRef } from '../bus/service';
import type { ServiceError } from '../bus/service-error';
import type { ProcSettings } from '../config/proc-settings';
import type { Logger } from '../telemetry/logs/logger';
import { gauge, type Metric } from '../telemetry/metrics/metric';
import type { Telemetry } from '../telemetry/telemetry';
import { ProcContext } from './proc-context';

/** The `ProcContext` of one run, and the controls that the run keeps for itself. */
export class RunContext extends ProcContext implements Caller {
  private readonly responses = new Subject<ResponseMsg>();
  private readonly errors = new Subject<ErrorMsg>();
  private readonly lateResponses = new Subject<ResponseMsg>();
  private readonly shutdown = new ReplaySubject<void>(1);
  private readonly closed = new ReplaySubject<void>(1);

  readonly responses$ = this.responses.asObservable();
  readonly errors$ = this.errors.asObservable();
  readonly lateResponses$ = this.lateResponses.asObservable();
  readonly shutdown$ = this.shutdown.asObservable();
  readonly services$: Observable<ServiceTable>;
  readonly messages$: Observable<ProcMessage>;
  readonly logger: Logger;
  readonly inbox: Inbox;
  closedBecause: string | undefined = undefined;
  private streamsEnded = false;
  private runMeter: ReturnType<Telemetry['meter']> | undefined = undefined;
  private readonly retireInboxGauges: (() => Promise<void>) | undefined;

  constructor(
    readonly name: string,
    settings: ProcSettings,
    private readonly bus: Bus,
    private readonly telemetry: Telemetry,
    crash: (error: unknown) => void,
  ) {
    super();
    this.logger = telemetry.logger(name);
    this.inbox = new Inbox(bus, {
      name,
      logger: this.logger,
      caller: this,
      maxPending: settings.maxPending,
      maxConcurrency: settings.maxConcurrency ?? Infinity,
      circuitBreaker: settings.circuitBreaker,
      crash,
    });
    this.retireInboxGauges = telemetry.metrics?.add(() => inboxGauges(name, this.inbox));
    this.services$ = bus.routes.table.value$.pipe(takeUntil(this.closed));
    this.messages$ = merge(
      this.inbox.requests,
      this.responses,
      this.errors,
      this.services$.pipe(map((services) => ({ type: 'service', services }) as const)),
      this.shutdown.pipe(map(() => ({ type: 'shutdown' }) as const)),
    );
  }

  get meter(): Meter {
    return (this.runMeter ??= this.telemetry.meter(this.name)).meter;
  }

  get tracer(): Tracer {
    return this.telemetry.tracer(this.name);
  }

  serve<S extends ServiceRef>(service: S): Observable<RequestMsg<RequestOf<S>, ResponseOf<S>>> {
    return this.inbox.serve(service) as Observable<RequestMsg<RequestOf<S>, unknown>>;
  }

  request<S extends ServiceRef>(service: S, data: RequestOf<S>, options?: RequestOptions): Promise<ResponseOf<S>> {
    return this.bus.request(this, service, data, options) as Promise<ResponseOf<S>>;
  }

  send<S extends ServiceRef>(service: S, data: RequestOf<S>, options?: RequestOptions): number {
    const id = this.bus.nextId();
    this.bus.request(this, service, data, options, undefined, id).then(
      (response) => {
        const name = nameOf(service);
        if (this.streamsEnded) this.logger.warn(`${name} answered request ${id} after the run that sent it had ended`);
        else this.responses.next({ type: 'response', id, service: name, data: response as Tvf });
      },
      (reason: unknown) => {
        const error = reason as ServiceError;
        if (this.errors.observed) this.errors.next({ type: 'error', id, service: error.service, error });
        else this.logger.warn(`Request ${id} failed, and nothing listens to errors$: ${error.message}`);
      },
    );
    return id;
  }

  createTvf(): Tvf {
    return new this.bus.options.tvfClass();
  }

  mask(message: Tvf, contract?: new () => object): Tvf | undefined {
    return this.bus.options.redactor.message(message, contract);
  }

  late(response: ResponseMsg): void {
    // In a microtask, so that the caller hears of the timeout first and not inside the provider's `reply`.
    void Promise.resolve().then(() => {
      if (this.lateResponses.observed) this.lateResponses.next(response);
      else this.logger.warn(`${response.service} answered request ${response.id} after it had ended in an error`);
    });
  }

  /** Keeps a logged context from showing the whole application behind it. */
  toJSON(): string {
    return `[ProcContext ${this.name}]`;
  }

  announceShutdown(): void {
    this.shutdown.next();
    this.shutdown.complete();
  }

  endStreams(): void {
    this.streamsEnded = true;
    this.closed.next();
    for (const subject of [this.closed, this.responses, this.errors, this.lateResponses]) subject.complete();
  }

  /** Code that outlives the run can send nothing more, so a restart never doubles its traffic. */
  close(): void {
    this.closedBecause = `this run of ${this.name} has ended`;
    this.endStreams();
    void this.retireInboxGauges?.();
    void this.runMeter?.retire?.();
  }
}

function inboxGauges(proc: string, inbox: Inbox): Metric[] {
  const { queued, running } = inbox.load();
  const circuits = inbox
    .circuits()
    .map(({ service, closed }) => ({ labels: { proc, service }, value: Number(!closed) }));
  return [
    ...(circuits.length > 0 ? [gauge('prosa_circuit_open', 'Circuit breakers that are open', circuits)] : []),
    gauge('prosa_inbox_depth', 'Requests that wait for their handler', [{ labels: { proc }, value: queued }]),
    gauge('prosa_inbox_running', 'Requests that a handler holds', [{ labels: { proc }, value: running }]),
  ];
}
