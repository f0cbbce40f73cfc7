import { type InjAdaptor, InjProc, type InjTiming } from '@prosa/builtins';
import { Adaptor, Module, ProcContext, Service, type ServiceError } from '@prosa/core';
import type { Tvf, TvfClass } from '@prosa/tvf';
import { Tally } from './tally';

/** The name of the injector that `prosa inject` adds to the application. */
export const INJECTOR = 'prosa-inject';

export interface LoadPlan {
  readonly messages: readonly Tvf[];
  readonly rate: number | undefined;
  readonly count: number;
  /** Milliseconds. */
  readonly duration: number;
}

/** One load: what is left to send, and what has come back. */
@Service()
export class Load {
  readonly tally = new Tally();
  sent = 0;
  /** Requests whose time came and went while every slot was taken. */
  unsent = 0;
  tvfClass: TvfClass | undefined = undefined;

  private plan: LoadPlan | undefined = undefined;
  private release: (() => void) | undefined = undefined;
  private finish: (() => void) | undefined = undefined;
  private timer: NodeJS.Timeout | undefined = undefined;
  private startedAt: number | undefined = undefined;
  private lastOutcomeAt = 0;
  private over = false;

  /** Milliseconds from the first send to the last outcome. */
  get elapsed(): number {
    return Math.max(0, this.lastOutcomeAt - (this.startedAt ?? Infinity));
  }

  /** Milliseconds since the first send. */
  get running(): number {
    return performance.now() - (this.startedAt ?? performance.now());
  }

  get inFlight(): number {
    return this.sent - this.tally.ok - this.tally.failed;
  }

  /** Resolves when the last request has had its outcome. */
  begin(plan: LoadPlan): Promise<void> {
    this.plan = plan;
    this.release?.();
    return new Promise((resolve) => (this.finish = resolve));
  }

  next(): Tvf | undefined | Promise<Tvf | undefined> {
    if (this.over) return undefined;
    if (this.plan === undefined)
      return new Promise<void>((resolve) => (this.release = resolve)).then(() => this.next());
    const { messages, count, duration, rate } = this.plan;
    if (this.startedAt === undefined) {
      this.startedAt = performance.now();
      if (duration < Infinity)
        this.timer = setTimeout(
          () => this.end(),
          Math.min(duration + (rate === undefined ? 0 : LATE + 2), 2 ** 31 - 1),
        );
    }
    const message = messages[this.sent++ % messages.length];
    if (this.sent >= count || (rate !== undefined && this.sent / rate >= duration / 1000)) this.end();
    return message;
  }

  ended(error: ServiceError | undefined, { dueAt, sentAt, endedAt }: InjTiming): void {
    const latency = endedAt - (this.plan?.rate === undefined ? sentAt : dueAt);
    this.lastOutcomeAt = endedAt;
    if (error === undefined) this.tally.succeeded(latency);
    else this.tally.failedWith(error, latency);
    if (this.over && this.inFlight === 0) this.finish?.();
  }

  /** Sends no more. What was due and never sent counts with the time that it has waited, so no stall is hidden. */
  end(): void {
    const { plan, over, running } = this;
    this.over = true;
    clearTimeout(this.timer);
    this.release?.();
    if (this.inFlight === 0) this.finish?.();
    if (over || plan?.rate === undefined) return;
    const due = Math.min(plan.count, Math.ceil((Math.min(running - LATE, plan.duration) * plan.rate) / 1000));
    this.unsent = Math.max(0, due - this.sent);
    const step = Math.ceil(this.unsent / MOST_UNSENT_TIMED);
    for (let index = this.sent; index < due; index += step) this.tally.time(running - (index * 1000) / plan.rate);
  }
}

/** Milliseconds that a send may be behind its schedule at the end, as timers are, and not count as unsent. */
const LATE = 100;

/** Beyond this many, an even sample of the unsent requests is timed: a rate far out of reach leaves billions. */
const MOST_UNSENT_TIMED = 5_000_000;

@Adaptor({ for: InjProc })
class LoadAdaptor implements InjAdaptor {
  constructor(
    private readonly load: Load,
    ctx: ProcContext,
  ) {
    load.tvfClass = ctx.createTvf().constructor as TvfClass;
    ctx.shutdown$.subscribe(() => load.end());
  }

  buildTransaction(): Tvf | undefined | Promise<Tvf | undefined> {
    return this.load.next();
  }

  processResponse(_response: Tvf, _service: string, timing: InjTiming): void {
    this.load.ended(undefined, timing);
  }

  processError(error: ServiceError, _service: string, timing: InjTiming): void {
    this.load.ended(error, timing);
  }
}

@Module({ providers: [Load], procs: [{ name: INJECTOR, proc: InjProc, adaptor: LoadAdaptor }] })
export class LoadModule {}
