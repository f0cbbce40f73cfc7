import { context, propagation, ROOT_CONTEXT } from '@opentelemetry/api';
import { type Bridge, type IncomingRequest, type RequestFate, ServiceError } from '@prosa/core';
import type { Tvf } from '@prosa/tvf';
import { messageOf } from '../message-of';
import type { Channel, Member } from './channel';
import { Lateness } from './lateness';
import { batchesOf, HEADER_SIZE, outcomeSize, type WireOutcome, type WireRequest } from './packets';
import type { WireValues } from './wire-values';

const MOST_CALLERS = 10_000;
/** A queued request is given up this much before its deadline, so that its caller still learns that it did not run. */
const NOTICE = { share: 0.2, longest: 200 };

interface Outcome extends WireOutcome {
  readonly service: string;
  readonly expiresAt: number;
  /** For a failure. */
  readonly error: ServiceError | undefined;
}

/** Another instance, as a caller of this one. */
interface Caller {
  readonly subject: string;
  readonly lateness: Lateness;
  /** What cancels each of its requests. */
  readonly running: Map<number, () => void>;
  unsent: Outcome[];
}

/** The requests of other instances, from their arrival to their outcome. It outlives connections. */
export class Incoming {
  private channel: Channel | undefined = undefined;
  private readonly callers = new Map<string, Caller>();
  private readonly waiting = new Set<Caller>();
  private running = 0;
  private onIdle: (() => void) | undefined = undefined;

  constructor(
    private readonly member: Member,
    private readonly bridge: Bridge,
    private readonly values: WireValues,
  ) {}

  /** Outcomes wait while there is no connection, until their deadlines. */
  use(channel: Channel | undefined): void {
    this.channel = channel;
    if (channel !== undefined) this.dropUnsent(performance.now());
    this.flush();
  }

  /** How late a packet is, in milliseconds. */
  hear(instance: string, clock: number): number {
    return this.callerOf(instance).lateness.of(clock, performance.now());
  }

  receive(service: string, instance: string, clock: number, requests: readonly WireRequest[]): void {
    const caller = this.callerOf(instance);
    const sentAt = performance.now() - this.hear(instance, clock);
    for (const request of requests) {
      const begin = (): void => this.begin(service, caller, request, sentAt + request.timeout);
      if (request.traceparent === '') begin();
      else context.with(propagation.extract(ROOT_CONTEXT, request), begin);
    }
  }

  cancel(instance: string, ids: readonly number[]): void {
    const { running } = this.callerOf(instance);
    for (const id of ids) running.get(id)?.();
  }

  /** Waits for the requests that still run, and sends the last outcomes. */
  async finish(): Promise<void> {
    if (this.running > 0) await new Promise<void>((resolve) => (this.onIdle = resolve));
    this.flush();
    this.dropUnsent(Infinity);
  }

  private begin(service: string, caller: Caller, { id, message }: WireRequest, expiresAt: number): void {
    const end = (end: Outcome['end'], value: Tvf | ServiceError): void => {
      this.queue(caller, this.outcomeOf(id, service, expiresAt, end, value));
      if (caller.running.delete(id) && --this.running === 0) this.onIdle?.();
    };
    // NATS never delivers twice. Whatever did, must not make a handler run twice.
    if (caller.running.has(id)) return this.member.drop('unexpected', `a second copy of a request for ${service}`);
    const timeout = expiresAt - performance.now();
    if (timeout <= 0) return end('failed', notRun('timeout', `A request for ${service} arrived after its deadline`));
    let data: Tvf;
    try {
      data = this.values.unpack(message);
    } catch (error) {
      return end('failed', notRun('protocol', `Invalid request for ${service}: ${messageOf(error)}`));
    }
    const request: IncomingRequest = {
      service,
      data,
      timeout,
      beginWithin: timeout - Math.min(NOTICE.share * timeout, NOTICE.longest),
      reply: (response) => end('response', response),
      fail: (error: ServiceError, fate: RequestFate) => end(fate, error),
    };
    this.running++;
    caller.running.set(id, this.bridge.deliver(request));
  }

  private outcomeOf(
    id: number,
    service: string,
    expiresAt: number,
    end: Outcome['end'],
    value: Tvf | ServiceError,
  ): Outcome {
    const error = end === 'response' ? undefined : (value as ServiceError);
    try {
      const message = error === undefined ? this.values.pack(value as Tvf) : this.values.packError(error);
      return { id, service, expiresAt, end, error, message };
    } catch (thrown) {
      return this.inPlaceOf({ id, service, expiresAt, end, error }, messageOf(thrown));
    }
  }

  /** What is sent for an outcome that cannot be. An error keeps its kind and `delivered`. */
  private inPlaceOf({ id, service, expiresAt, end, error }: Omit<Outcome, 'message'>, why: string): Outcome {
    const what =
      error === undefined ? `${service} ran, and its response` : `${error.message.slice(0, 200)} (the whole error`;
    const text = `${what} cannot be sent: ${why}${error === undefined ? '' : ')'}`;
    this.member.logger.error(text);
    const short = new ServiceError(error?.kind ?? 'internal', text, { delivered: error?.delivered ?? true });
    const message = this.values.packError(short);
    return { id, service, expiresAt, end: end === 'response' ? 'failed' : end, error: short, message };
  }

  private queue(caller: Caller, outcome: Outcome): void {
    if (this.waiting.size === 0) setImmediate(() => this.flush());
    this.waiting.add(caller);
    caller.unsent.push(outcome);
  }

  private flush(): void {
    const { channel } = this;
    if (!channel?.isOpen) return;
    const { maxPayload } = channel;
    const fitted = (outcome: Outcome): Outcome => {
      const size = HEADER_SIZE + outcomeSize(outcome);
      return size <= maxPayload
        ? outcome
        : this.inPlaceOf(outcome, `it takes ${size} bytes, and the NATS server's max_payload is ${maxPayload}`);
    };
    for (const caller of this.waiting) {
      for (const outcomes of batchesOf(caller.unsent.map(fitted), outcomeSize, maxPayload))
        channel.send(caller.subject, { type: 'outcomes', outcomes });
      caller.unsent = [];
    }
    this.waiting.clear();
  }

  private dropUnsent(dueBy: number): void {
    for (const caller of this.waiting) {
      for (const { service, expiresAt } of caller.unsent)
        if (expiresAt <= dueBy) this.member.drop('late', `an outcome of ${service}, which found no server in time`);
      caller.unsent = caller.unsent.filter(({ expiresAt }) => expiresAt > dueBy);
    }
  }

  private callerOf(instance: string): Caller {
    let caller = this.callers.get(instance);
    if (caller !== undefined) return caller;
    if (this.callers.size >= MOST_CALLERS)
      for (const [other, { running }] of this.callers) if (running.size === 0) this.callers.delete(other);
    caller = { subject: this.member.subjects.to(instance), lateness: new Lateness(), running: new Map(), unsent: [] };
    this.callers.set(instance, caller);
    return caller;
  }
}

function notRun(kind: ServiceError['kind'], message: string): ServiceError {
  return new ServiceError(kind, `${message}. The request did not run.`);
}
