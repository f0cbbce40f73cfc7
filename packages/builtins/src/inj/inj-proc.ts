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
  buildTransaction(): Tvf | PromiseLike<Tvf>;
  /** What it throws goes to the supervisor. */
  processResponse?(response: Tvf, service: string): unknown;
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
      if (this.stopping) break;
      regulator.notifySendTransaction();
      const sending = this.send(transaction).catch((error: unknown) => {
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
      ctx.logger.info(`Sending to ${settings.serviceName}, at most ${settings.maxSpeed} a second`);
    }
  }

  private record(ms: number, code: number): void {
    this.durations.record(ms / 1000, { service: this.settings.serviceName, err_code: String(code) });
  }

  private async send(transaction: Tvf): Promise<void> {
    const { ctx, regulator } = this;
    const { serviceName, timeoutThreshold } = this.settings;
    const sentAt = performance.now();
    let response: Tvf;
    try {
      response = await ctx.request(serviceName, transaction);
    } catch (error) {
      if (!(error instanceof ServiceError)) throw error;
      this.record(performance.now() - sentAt, error.code);
      if (!PASSING.has(error.kind)) throw error;
      ctx.logger.warn(`Pausing for ${timeoutThreshold} ms: ${error.message}`);
      regulator.pause(timeoutThreshold);
      regulator.notifyReceiveTransaction(0);
      return;
    }
    const responseTime = performance.now() - sentAt;
    this.record(responseTime, 0);
    if (ctx.logger.isEnabled('debug')) {
      ctx.logger.debug(`Got a response from ${serviceName} in ${responseTime.toFixed(3)} ms`);
    }
    // Before the next send is let go, so that a slow adaptor slows the injector and nothing piles up.
    await this.adaptor.processResponse?.(response, serviceName);
    regulator.notifyReceiveTransaction(responseTime);
  }
}
