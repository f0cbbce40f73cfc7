import { context, propagation } from '@opentelemetry/api';
import { type OutgoingRequest, ServiceError, type ServiceErrorKind } from '@prosa/core';
import { messageOf } from '../message-of';
import type { Channel } from './channel';
import type { Directory } from './directory';
import {
  batchesOf,
  HEADER_SIZE,
  idSize,
  type Packed,
  requestSize,
  type WireOutcome,
  type WireRequest,
} from './packets';
import type { WireValues } from './wire-values';

/** NATS balances messages, not requests. Small ones also let the provider begin while the rest is being written. */
const MOST_IN_A_MESSAGE = 32;
/** Times that a request goes out again after an instance has sent it back unseen. NATS may choose the same one. */
const MOST_RESENDS = 4;
/** Ended requests that are remembered in case their handler still answers. */
const MOST_AWAITING_LATE = 10_000;

class Flight implements WireRequest {
  /** 0 until it is sent. */
  id = 0;
  timeout = 0;
  traceparent = '';
  tracestate = '';
  resends = 0;

  constructor(
    readonly msg: OutgoingRequest,
    readonly message: Packed,
  ) {}
}

/** The requests that this instance sends to others. It outlives connections, and holds nothing back for the next one. */
export class Outgoing {
  private channel: Channel | undefined = undefined;
  private lastId = 0;
  private unsent = new Map<string, { flights: Flight[]; cancelled: number[] }>();
  private readonly sent = new Map<number, Flight>();
  private readonly awaitingLate = new Map<number, OutgoingRequest>();

  constructor(
    private readonly directory: Pick<Directory, 'providersOf'>,
    private readonly values: WireValues,
  ) {}

  use(channel: Channel): void {
    this.channel = channel;
  }

  /** What was sent may have run, and the rest did not. */
  lose(why: string): void {
    this.channel = undefined;
    for (const flight of [...this.sent.values()]) {
      const text = `The link to NATS was lost before ${flight.msg.service} answered: ${why}. The request may have run.`;
      this.awaitLate(flight);
      flight.msg.lose(new ServiceError('internal', text));
    }
    this.flush();
  }

  request(msg: OutgoingRequest): void {
    let flight: Flight;
    try {
      flight = new Flight(msg, this.values.pack(msg.data));
    } catch (error) {
      failUnrun(msg, 'protocol', `Invalid request for ${msg.service}: ${messageOf(error)}`);
      return;
    }
    propagation.inject(context.active(), flight, TRACE_SETTER);
    msg.onAbort = (cancelled): void => {
      if (!this.sent.has(flight.id)) return;
      this.awaitLate(flight);
      // The provider keeps the deadline itself.
      if (cancelled) this.unsentOf(msg.service).cancelled.push(flight.id);
    };
    this.unsentOf(msg.service).flights.push(flight);
  }

  receive(outcomes: readonly WireOutcome[]): void {
    for (const outcome of outcomes) {
      const flight = this.sent.get(outcome.id);
      if (flight === undefined) {
        this.receiveLate(outcome);
        continue;
      }
      this.sent.delete(outcome.id);
      try {
        if (outcome.end === 'response') flight.msg.reply(this.values.unpack(outcome.message));
        else this.fail(flight, outcome, this.values.unpackError(outcome.message));
      } catch (error) {
        const text = `${flight.msg.service} gave an invalid response: ${messageOf(error)}. The request may have run.`;
        flight.msg.fail(new ServiceError('internal', text));
      }
    }
  }

  /** The requests of the message that `about` names, which nobody has read. They are now the caller's to fail. */
  takeBack(about: string): OutgoingRequest[] {
    const [first = 0, count = 0] = about.split('-').map(Number);
    return Array.from({ length: Math.min(count, MOST_IN_A_MESSAGE) }, (_, index) => first + index).flatMap((id) => {
      const flight = this.sent.get(id);
      this.sent.delete(id);
      this.awaitingLate.delete(id);
      return flight?.msg ?? [];
    });
  }

  flush(): void {
    const { unsent, channel } = this;
    this.unsent = new Map();
    for (const [service, { flights, cancelled }] of unsent) {
      const ready = flights.filter((flight) => this.prepare(flight));
      if (channel === undefined) continue;
      const { subjects } = channel.member;
      const share = Math.ceil(ready.length / Math.max(1, this.directory.providersOf(service)));
      for (const requests of batchesOf(ready, requestSize, channel.maxPayload, Math.min(share, MOST_IN_A_MESSAGE))) {
        const about = `${this.lastId + 1}-${requests.length}`;
        for (const flight of requests) this.sent.set((flight.id = ++this.lastId), flight);
        channel.send(subjects.call(service), { type: 'requests', requests }, about);
      }
      for (const ids of batchesOf(cancelled, idSize, channel.maxPayload))
        channel.send(subjects.group(service), { type: 'cancel', ids }, '-');
    }
  }

  /** Whether it is to be sent now. If not, it has ended. */
  private prepare(flight: Flight): boolean {
    const { msg } = flight;
    const { channel } = this;
    if (msg.aborted) return false;
    flight.timeout = Math.ceil(msg.timeLeft);
    const size = HEADER_SIZE + requestSize(flight);
    if (flight.timeout <= 0) {
      failUnrun(msg, 'timeout', `No time was left to send ${msg.service} to another instance`);
    } else if (!channel?.isOpen) {
      failUnrun(msg, 'unreachable', `Cannot call ${msg.service}: the link to NATS is down`);
    } else if (size > channel.maxPayload) {
      const limit = `the NATS server's max_payload is ${channel.maxPayload}`;
      failUnrun(msg, 'protocol', `A request for ${msg.service} takes ${size} bytes, and ${limit}`);
    } else {
      return true;
    }
    return false;
  }

  private fail(flight: Flight, { end }: WireOutcome, { kind, message, data, cause, delivered }: ServiceError): void {
    const { msg } = flight;
    // With no `service`, the caller gets this error's own cause, as it would from a local provider.
    const error = new ServiceError(kind, message, { data, cause });
    // One that is full is still counted; one that has lost its provider has said so first.
    const others = this.directory.providersOf(msg.service) - Number(kind === 'overloaded');
    if (end === 'refused' && !delivered && others > 0 && flight.resends++ < MOST_RESENDS) {
      this.unsentOf(msg.service).flights.push(flight);
    } else if (end === 'unanswered') {
      this.awaitLate(flight);
      msg.lose(error);
    } else {
      msg.fail(error, { delivered });
    }
  }

  private receiveLate({ id, end, message }: WireOutcome): void {
    const msg = this.awaitingLate.get(id);
    if (end !== 'unanswered') this.awaitingLate.delete(id);
    try {
      if (end === 'response') msg?.reply(this.values.unpack(message));
    } catch (error) {
      this.channel?.member.drop('malformed', `a late response: ${messageOf(error)}`);
    }
  }

  private awaitLate({ id, msg }: Flight): void {
    this.sent.delete(id);
    this.awaitingLate.set(id, msg);
    if (this.awaitingLate.size <= MOST_AWAITING_LATE) return;
    // Half at a time: finding the oldest entry of a Map gets slower with each one deleted before it.
    for (const old of [...this.awaitingLate.keys()].slice(0, MOST_AWAITING_LATE / 2)) this.awaitingLate.delete(old);
  }

  private unsentOf(service: string): { flights: Flight[]; cancelled: number[] } {
    if (this.unsent.size === 0) setImmediate(() => this.flush());
    let unsent = this.unsent.get(service);
    if (unsent === undefined) this.unsent.set(service, (unsent = { flights: [], cancelled: [] }));
    return unsent;
  }
}

const TRACE_SETTER = {
  set(flight: Flight, key: string, value: string): void {
    if (key === 'traceparent' || key === 'tracestate') flight[key] = value;
  },
};

export function failUnrun(msg: OutgoingRequest, kind: ServiceErrorKind, message: string): void {
  msg.fail(new ServiceError(kind, `${message}. The request did not run.`), { delivered: false });
}
