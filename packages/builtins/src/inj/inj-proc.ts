import {
  type AdaptorHooks,
  DURATION_BOUNDS,
  InjectAdaptor,
  Proc,
  ProcContext,
  Regulator,
  ServiceError,
} from '@prosa/core';
import type { Tvf } from '@prosa/tvf';
import { filter, firstValueFrom, takeUntil } from 'rxjs';
import { InjSettings } from './inj-settings';

/** What an injector sends, and what it does with the responses. */
export interface InjAdaptor extends AdaptorHooks {
  /** Undefined stops the injector, once the transactions in flight have ended. */
  buildTransaction(): Tvf | undefined | PromiseLike<Tvf | undefined>;
  /** What it throws goes to the supervisor. */
  processResponse?(response: Tvf, service: string, timing: InjTiming): unknown;
  /** Takes over the errors: with it, none pauses or stops the injector, unless it throws. */
  processError?(error: ServiceError, service: string, timing: InjTiming): unknown;
}

/** The times of one transaction, on the clock of `performance.now()`. */
export interface InjTiming {
  /** When `max_speed` would have had it sent. */
  readonly dueAt: number;
  readonly sentAt: number;
  readonly endedAt: number;
}

/** Errors that say the service is unwell for now, not that the transaction is wrong. */
const PASSING = new Set(['timeout', 'unreachable', 'overloaded']);

/** Waits for a service, then sends it transactions at a regulated rate. */
@Proc({ name: 'inj', settings: InjSettings, adaptor: 'InjDummyAdaptor' })
export class InjProc {
  private readonly regulator: Regulator;
  private readonly durations: ReturnType<ProcContext['meter']['createHistogram']>;
  private readonly unanswered = new Set<Promise<void>>();
  private failure: { error: unknown } | undefined = undefined;
  private stopping = false;

  constructor(
    private readonly ctx: ProcContext,
    private readonly settings: InjSettings,
    @InjectAdaptor() private readonly adaptor: InjAdaptor,
  ) {
    this.regulator = new Regulator(settings);
    this.durations = ctx.meter.createHistogram('prosa_inj_request_duration', {
      description: "Seconds from sending an injector's transaction to its outcome",
      unit: 's',
      advice: { explicitBucketBoundaries: [...DURATION_BOUNDS] },
    });
  }

  async run(): Promise<void> {
    const { ctx, regulator } = this;
    ctx.shutdown$.subscribe(() => {
      this.stop();
    });
    await this.serviceOffered();
    while (await regulator.tick()) {
      const transaction = await this.adaptor.buildTransaction();
      if (this.stopping || transaction === undefined) break;
      const sending = this.send(transaction, regulator.notifySendTransaction()).catch((error: unknown) => {
        this.failure ??= { error };
        this.stop();
      });
      this.unanswered.add(sending);
      void sending.then(() => this.unanswered.delete(sending));
    }
    await Promise.all(this.unanswered);
    if (this.failure !== undefined) throw this.failure.error;
  }

  private stop(): void {
    this.stopping = true;
    this.regulator.stop();
  }

  private async serviceOffered(): Promise<void> {
    const { ctx, settings } = this;
    ctx.logger.info(`Waiting for service ${settings.serviceName}`);
    const offered$ = ctx.services$.pipe(
      filter((services) => services.has(settings.serviceName)),
      takeUntil(ctx.shutdown$),
    );
    if (await firstValueFrom(offered$, { defaultValue: undefined })) {
      ctx.logger.info(`Sending to ${settings.serviceName}`);
    }
  }

  private async send(transaction: Tvf, dueAt: number): Promise<void> {
    const { adaptor, ctx, regulator } = this;
    const { serviceName: service, timeoutThreshold } = this.settings;
    const sentAt = performance.now();
    const outcome = await ctx.request(service, transaction).catch((error: unknown) => error as ServiceError);
    const timing = { dueAt, sentAt, endedAt: performance.now() };
    const responseTime = timing.endedAt - sentAt;
    const failed = outcome instanceof ServiceError;
    this.durations.record(responseTime / 1000, { service, err_code: failed ? String(outcome.code) : '0' });

    if (!failed) {
      if (ctx.logger.isEnabled('debug'))
        ctx.logger.debug(`Got a response from ${service} in ${responseTime.toFixed(3)} ms`);
      await adaptor.processResponse?.(outcome, service, timing);
    } else if (adaptor.processError !== undefined) {
      await adaptor.processError(outcome, service, timing);
    } else if (PASSING.has(outcome.kind)) {
      ctx.logger.warn(`Pausing for ${timeoutThreshold} ms: ${outcome.message}`);
      regulator.pause(timeoutThreshold);
    } else {
      throw outcome;
    }
    // After the adaptor, so that a slow one slows the injector and nothing piles up.
    regulator.notifyReceiveTransaction(failed ? 0 : responseTime);
  }
}
