import { PendingMsgs, type RequestMsg, ServiceError, type ServiceErrorKind } from '@prosa/core';
import type { TcpRequest } from './tcp-client-adaptor';

/** Whoever waits for a reply: a request of the bus, or the adaptor. */
export type Waiter = Pick<RequestMsg, 'service' | 'deadline' | 'aborted' | 'reply' | 'fail'>;

/** A request, from the moment that it takes its key until the key is free again. */
export interface Exchange {
  readonly id: TcpRequest['key'];
  readonly request: TcpRequest;
  readonly waiter: Waiter;
  /**
   * `overdue`: its time is up, or nearly. `lost`: its waiter was told that the link dropped. `answered`: one copy
   * has its reply, and another does not.
   */
  state: 'queued' | 'sent' | 'overdue' | 'lost' | 'answered';
  /** Copies that were sent, repeats included, and have no reply yet. */
  owed: number;
  /** When it entered that state, on the clock of `performance.now()`. */
  since: number;
  /** The request in doubt whose key it took. */
  readonly repeated: Exchange | undefined;
}

/** In the error of a request whose key is taken. Its twin may have run, though it has not. */
export const KEY_IN_USE = 'still awaits its reply';
/** Keys held at once. A host that answers nothing would otherwise make them grow for all of `late_window`. */
const MOST_KEYS = 100_000;
/** A request still queued this close to its deadline is failed here, because the bus would call it delivered. */
const EARLY = 5;

export function failWaiter(waiter: Waiter, kind: ServiceErrorKind, reason: string, delivered: boolean): void {
  if (waiter.aborted) return;
  const verdict = delivered ? 'The request may have run.' : 'The request did not run.';
  waiter.fail(new ServiceError(kind, `${waiter.service}: ${reason}. ${verdict}`), { delivered });
}

/** The keys in use. They outlive a connection, because a host may answer on the next one. */
export class Exchanges {
  /** Told when a queued or sent exchange runs out of time, before its state changes. */
  onTimeUp: ((exchange: Exchange) => void) | undefined = undefined;
  private readonly held = new PendingMsgs<Exchange>();

  constructor(private readonly lateWindow: number) {
    this.held.expired$.subscribe((exchange) => {
      if (exchange.state === 'queued' || exchange.state === 'sent') this.timeUp(exchange);
    });
  }

  /** Takes the request's key, or fails the waiter. */
  open(request: TcpRequest, waiter: Waiter): Exchange | undefined {
    const { key } = request;
    const earlier = this.held.peek(key);
    const inDoubt = earlier !== undefined && earlier.state !== 'queued' && earlier.state !== 'sent';
    if (typeof key !== 'string' && !Number.isFinite(key)) {
      failWaiter(waiter, 'protocol', 'the adaptor gave the request no key', false);
    } else if (earlier !== undefined && !(request.repeats && inDoubt)) {
      failWaiter(waiter, 'protocol', `an earlier request with the key ${key} ${KEY_IN_USE}`, false);
    } else if (this.held.size >= MOST_KEYS) {
      failWaiter(waiter, 'overloaded', `${MOST_KEYS} requests still await their reply`, false);
    } else {
      if (earlier !== undefined) this.held.pullMsg(key);
      // A copy, so that a long run of repeats keeps no chain.
      const repeated = earlier && { ...earlier, repeated: undefined };
      const exchange: Exchange = {
        id: key,
        request,
        waiter,
        state: 'queued',
        since: 0,
        owed: earlier?.owed ?? 0,
        repeated,
      };
      this.held.push(exchange, Math.max(0, waiter.deadline - Date.now() - EARLY));
      return exchange;
    }
    return undefined;
  }

  /** The exchange that a reply answers. Its key is then free, unless another copy has no reply yet. */
  take(key: Exchange['id']): Exchange | undefined {
    const exchange = this.held.peek(key);
    if (exchange === undefined || exchange.owed === 0) return undefined;
    this.held.pullMsg(key);
    const owed = exchange.owed - 1;
    if (owed > 0) this.reserve({ ...exchange, state: 'answered', since: performance.now(), owed, repeated: undefined });
    return exchange;
  }

  /** The request was never acted on. Its key is free, unless it had it from a request in doubt. */
  withdraw({ id, repeated }: Exchange): void {
    this.held.pullMsg(id);
    if (repeated !== undefined) this.reserve(repeated);
  }

  /** Ends every request of a link that has dropped. `mayHaveRun` is about those that were sent. */
  drop(reason: string, mayHaveRun: boolean): void {
    const now = performance.now();
    // The table is whole again before any waiter hears.
    const ended = this.held.clear().map((exchange) => {
      const { state, waiter } = exchange;
      const told = state === 'lost' || state === 'answered';
      const delivered = told || (state !== 'queued' && mayHaveRun);
      if (delivered) {
        if (state === 'sent') exchange.since = now;
        if (!told) exchange.state = 'lost';
        this.reserve(exchange);
      } else {
        this.withdraw(exchange);
      }
      return { waiter, delivered, told };
    });
    for (const { waiter, delivered, told } of ended) {
      if (!told) failWaiter(waiter, delivered ? 'internal' : 'unreachable', reason, delivered);
    }
  }

  /** Gives the keys of the requests that are still in doubt. */
  close(): Exchange['id'][] {
    return this.held.clear().flatMap(({ id, state }) => (state === 'answered' ? [] : id));
  }

  private timeUp(exchange: Exchange): void {
    this.onTimeUp?.(exchange);
    if (exchange.state === 'queued') {
      this.withdraw(exchange);
      failWaiter(exchange.waiter, 'timeout', 'its time ran out while it waited for its turn to be sent', false);
      return;
    }
    exchange.state = 'overdue';
    exchange.since = performance.now();
    this.reserve(exchange);
  }

  private reserve(exchange: Exchange): void {
    this.held.push(exchange, Math.max(0, exchange.since + EARLY + this.lateWindow - performance.now()));
  }
}
