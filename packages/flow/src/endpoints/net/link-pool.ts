import { setMaxListeners } from 'node:events';
import type { Socket } from 'node:net';
import type { FramingSettings } from '@prosa/core';
import { OutputLink } from './output-link';

/** How a pool makes connections of its own. */
export interface Dialer {
  readonly most: number;
  dial(signal: AbortSignal): Promise<Socket>;
}

type Waiter = (outcome: OutputLink | Error) => void;

/** Lends the connections of an output to one user at a time, the oldest first. */
export class LinkPool {
  private readonly links = new Set<OutputLink>();
  private readonly idle = new Set<OutputLink>();
  private readonly waiters = new Set<Waiter>();
  private readonly closing = new AbortController();
  private dialing = 0;
  private refusal: Error | undefined = undefined;

  constructor(
    private readonly framing: FramingSettings,
    private readonly asks: boolean,
    private readonly dialer?: Dialer,
  ) {
    setMaxListeners(0, this.closing.signal);
  }

  add(socket: Socket): void {
    if (this.closing.signal.aborted) {
      socket.destroy();
      return;
    }
    const link = new OutputLink(socket, this.framing, this.asks);
    this.links.add(link);
    void link.closed.then(() => {
      this.links.delete(link);
      this.idle.delete(link);
      this.dial();
    });
    this.giveBack(link);
  }

  /** Waits for a link, for `timeout` milliseconds if that is given. */
  borrow(timeout?: number): Promise<OutputLink> {
    for (const link of this.idle) if (this.idle.delete(link) && link.isOpen) return Promise.resolve(link);
    if (this.refusal !== undefined) return Promise.reject(this.refusal);
    return new Promise((resolve, reject) => {
      const waiter: Waiter = (outcome) => {
        clearTimeout(timer);
        this.waiters.delete(waiter);
        if (outcome instanceof OutputLink) resolve(outcome);
        else reject(outcome);
      };
      const expire = (): void => waiter(new Error('no connection was ready in time'));
      const timer = timeout === undefined ? undefined : setTimeout(expire, timeout);
      this.waiters.add(waiter);
      this.dial();
    });
  }

  giveBack(link: OutputLink): void {
    if (!link.isOpen) return;
    const [next] = this.waiters;
    if (next === undefined) this.idle.add(link);
    else next(link);
  }

  /** From now on nobody waits for a link. */
  stopWaiting(reason: string): void {
    this.refusal ??= new Error(reason);
    for (const waiter of this.waiters) waiter(this.refusal);
  }

  async close(): Promise<void> {
    this.stopWaiting('the output was closed');
    this.closing.abort();
    await Promise.all([...this.links].map((link) => link.close()));
  }

  private dial(): void {
    const { dialer, links, waiters } = this;
    while (dialer !== undefined && this.dialing < waiters.size && links.size + this.dialing < dialer.most) {
      this.dialing++;
      dialer.dial(this.closing.signal).then(
        (socket) => {
          this.dialing--;
          this.add(socket);
        },
        (error: unknown) => {
          this.dialing--;
          const [first] = waiters;
          first?.(error as Error);
          this.dial();
        },
      );
    }
  }
}
