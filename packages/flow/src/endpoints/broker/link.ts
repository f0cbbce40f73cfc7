import { randomInt } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { type ProcContext, ProcError } from '@prosa/core';
import type { Subscription } from 'rxjs';
import { pause, pauseOrWake } from '../../pause';
import { reasonOf } from '../../reason';
import type { BrokerSettings, Server } from './broker-settings';

/** Milliseconds between attempts to connect. They double. */
const BACK_OFF = { shortest: 50, longest: 2000 };

/** One connection to a broker, with all that ends with it. */
export abstract class Session {
  private readonly life = new AbortController();
  private closing: Promise<void> | undefined = undefined;

  constructor() {
    setMaxListeners(0, this.life.signal);
  }

  /** Aborts, with the cause as its reason, when the connection is of no more use. */
  get ended(): AbortSignal {
    return this.life.signal;
  }

  lose(cause: unknown): void {
    this.life.abort(cause);
  }

  close(): Promise<void> {
    const wasLive = !this.ended.aborted;
    this.lose(new Error('it is closed'));
    return (this.closing ??= this.hangUp(wasLive));
  }

  /** Connects and declares. `close` follows, also if it throws. */
  abstract open(): Promise<void>;

  /** It ends in bounded time, and does not throw. */
  protected abstract hangUp(wasLive: boolean): Promise<void>;
}

/** The opposite of a lost connection: the broker has said no, and would again. */
export function refusal(message: string): ProcError {
  return new ProcError(message, { recoverable: false });
}

function isRefusal(error: unknown): error is ProcError {
  return error instanceof ProcError && !error.recoverable;
}

/** Tries each server once, from a random one. */
export async function anyServer<T>(servers: readonly Server[], connect: (server: Server) => Promise<T>): Promise<T> {
  const first = randomInt(servers.length);
  for (let tried = 1; ; tried++) {
    try {
      return await connect(servers[(first + tried) % servers.length] as Server);
    } catch (error) {
      if (tried === servers.length || isRefusal(error)) throw error;
    }
  }
}

/** Keeps an endpoint connected: one session after another. */
export class Link<S extends Session> {
  private current!: S;
  private readonly make: () => S;
  private opening: S | undefined = undefined;
  private trouble: unknown = undefined;
  private refused: ProcError | undefined = undefined;
  private readonly wakers = new Set<() => void>();
  private readonly closing = new AbortController();
  private readonly stopping = new AbortController();
  private shutdown: Subscription | undefined = undefined;

  /** @param make - Gets the session that was lost, if there was one. */
  constructor(
    readonly ctx: ProcContext,
    readonly settings: BrokerSettings,
    make: (previous: S | undefined) => S,
  ) {
    this.make = (): S => make(this.current);
    setMaxListeners(0, this.closing.signal, this.stopping.signal);
  }

  /** The session, unless the broker is away. */
  get live(): S | undefined {
    return this.current.ended.aborted ? undefined : this.current;
  }

  /** The latest session, live or not. */
  get latest(): S {
    return this.current;
  }

  /** The first attempt is not repeated: a wrong address must be told at once. */
  async open(): Promise<this> {
    await this.dial();
    this.shutdown = this.ctx.shutdown$.subscribe(() => this.stopping.abort());
    void this.stayConnected();
    return this;
  }

  /** Waits for a session, for `patience` milliseconds. Undefined if the signal aborts first. */
  async session(signal: AbortSignal, patience = this.settings.reconnectTimeout): Promise<S | undefined> {
    const { closing, stopping } = this;
    if (this.live === undefined && this.refused === undefined)
      await pauseOrWake(patience, [signal, closing.signal, stopping.signal], this.wakers);
    if (this.live !== undefined || signal.aborted) return this.live;
    if (this.refused !== undefined) throw this.refused;
    if (closing.signal.aborted) throw new Error('is closed');
    const until = stopping.signal.aborted ? 'as the flow stopped' : 'for longer than reconnect_timeout';
    throw new Error(`the broker was away ${until}: ${reasonOf(this.trouble)}`);
  }

  /** Does the work again on each new session, until it succeeds or throws a `ProcError`. */
  async persist(work: (session: S) => Promise<void>): Promise<void> {
    let deadline: number | undefined;
    for (;;) {
      const session =
        this.live ?? (await this.session(this.closing.signal, deadline && Math.max(0, deadline - performance.now())));
      if (session === undefined) throw new Error('is closed');
      try {
        await work(session);
        return;
      } catch (error) {
        deadline ??= performance.now() + this.settings.reconnectTimeout;
        if (error instanceof ProcError || performance.now() >= deadline) throw error;
        session.lose(error);
      }
    }
  }

  async close(): Promise<void> {
    this.closing.abort();
    this.shutdown?.unsubscribe();
    this.opening?.lose(new Error('it is closed'));
    await this.current.close();
  }

  private async dial(): Promise<void> {
    const session = (this.opening = this.make());
    try {
      await session.open();
      session.ended.throwIfAborted();
      this.current = session;
    } catch (error) {
      await session.close();
      throw error;
    } finally {
      this.opening = undefined;
    }
  }

  private async stayConnected(): Promise<void> {
    const { logger } = this.ctx;
    const { signal } = this.closing;
    for (let delay = BACK_OFF.shortest; ;) {
      const [lost, began] = [this.current, performance.now()];
      await pauseOrWake(Infinity, [lost.ended]);
      if (signal.aborted) return;
      this.trouble = lost.ended.reason;
      logger.warn(`Lost ${this.settings.url}: ${reasonOf(this.trouble)}. Connecting again`);
      await lost.close();
      // A broker that accepts and closes at once is not back.
      if (performance.now() - began > BACK_OFF.longest) delay = BACK_OFF.shortest;
      while (this.current === lost && this.refused === undefined) {
        if (!(await pause(delay / 2 + randomInt(delay / 2), signal))) return;
        delay = Math.min(2 * delay, BACK_OFF.longest);
        await this.dial().then(
          () => logger.info(`Connected to ${this.settings.url} again`),
          (error: unknown) => {
            this.trouble = error;
            if (isRefusal(error)) this.refused = error;
          },
        );
      }
      for (const wake of this.wakers) wake();
      if (this.current === lost) return;
    }
  }
}
