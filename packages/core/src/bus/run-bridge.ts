import type { Tvf } from '@prosa/tvf';
import { map, type Observable } from 'rxjs';
import { deadlineAt } from '../events/deadline-wheel';
import { Bridge, type BridgedService, type IncomingRequest, type OutgoingRequest } from './bridge';
import type { Bus } from './bus';
import type { Call, Caller } from './call';
import type { Inbox } from './inbox';
import type { ResponseMsg, ServiceTable } from './messages';
import type { ServiceError } from './service-error';

/** Stands for the other instance, for one request. */
class RemoteCaller implements Caller {
  readonly ownProvidersOnly = true;

  constructor(
    private readonly run: Caller,
    private readonly request: IncomingRequest,
  ) {}

  get name(): string | undefined {
    return this.run.name;
  }

  get closedBecause(): string | undefined {
    return this.run.closedBecause;
  }

  late({ data }: ResponseMsg): void {
    // Behind the error, which is on its way through a promise.
    void Promise.resolve().then(() => this.request.reply(data));
  }
}

/** The `Bridge` of one run. */
export class RunBridge extends Bridge {
  readonly local$: Observable<readonly BridgedService[]>;
  private readonly bus: Bus;

  constructor(
    private readonly inbox: Inbox,
    services$: Observable<ServiceTable>,
  ) {
    super();
    const { routes } = (this.bus = inbox.bus);
    this.local$ = services$.pipe(
      map((table) =>
        [...table.keys()]
          .filter((name) => routes.get(name)?.own.offers.length)
          .map((name) => ({ name, idempotent: routes.definitions.get(name)?.idempotent })),
      ),
    );
  }

  offer({ name, idempotent }: BridgedService): Observable<OutgoingRequest> {
    return this.inbox.serve(name, { idempotent }) as Observable<unknown> as Observable<OutgoingRequest>;
  }

  deliver(request: IncomingRequest): () => void {
    const caller = new RemoteCaller(this.inbox.owner.caller, request);
    const call = this.bus.call(caller, request.service, request.data, request.timeout);
    call.promise().then(
      (response) => request.reply(response as Tvf),
      (error: unknown) => request.fail(error as ServiceError, call.fate ?? 'failed'),
    );
    if (!call.ended && !call.attempt?.begun) this.limitQueueing(call, request.beginWithin);
    return () => call.cancel(new Error('its caller, on another instance, gave up'));
  }

  delayShutdown(work: Promise<unknown>): void {
    const done = (): void => this.bus.busyHandlers.add(-1);
    this.bus.busyHandlers.add(1);
    work.then(done, done);
  }

  private limitQueueing(call: Call, ms: number): void {
    const { deadlines } = this.bus;
    const limit = deadlineAt(call.sentAt + ms, () => {
      if (call.attempt === undefined || call.attempt.begun) return;
      const message = `${call.name} was still queued as its deadline neared (provider ${call.attempt.provider})`;
      call.abort({ kind: 'timeout', message, delivered: false }, false);
    });
    deadlines.add(limit);
    call.onEnd = (): void => deadlines.remove(limit);
  }
}
