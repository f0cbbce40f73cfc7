import { clearImmediate, setImmediate } from 'node:timers';
import { setTimeout as sleep } from 'node:timers/promises';
import { isObservable, Subscription } from 'rxjs';
import { answer } from '../bus/answer';
import type { Bus } from '../bus/bus';
import { RunBridge } from '../bus/run-bridge';
import type { Class } from '../class';
import type { InstanceConfig } from '../config/load-config';
import type { ProcSettings } from '../config/proc-settings';
import { ADAPTOR, recorded, type ServiceHandler } from '../di/decorators';
import type { Injector } from '../di/injector';
import type { Scope } from '../di/scope';
import type { Wiring } from '../di/wiring';
import { Deferred } from '../events/deferred';
import { within } from '../events/within';
import type { Telemetry } from '../telemetry/telemetry';
import type { AdaptorHooks, ProcHooks } from './lifecycle';
import { ProcError } from './proc-error';
import type { Run, RunFailure, RunListener } from './run';
import { RunContext } from './run-context';

/** Milliseconds between two looks at a run that drains. */
const DRAIN_PAUSE = 10;

/** What all the runs of one thread share. */
export interface RunHost {
  readonly bus: Bus;
  readonly telemetry: Telemetry;
  readonly wiring: Wiring;
  readonly singletons: Scope;
  readonly startTimeout: number;
  /** Milliseconds that the clean-up of a run may take. */
  readonly shutdownTimeout: number;
}

/** A run of a processor in this thread. */
export class LocalRun implements Run {
  readonly scope: Scope;
  private readonly settings: ProcSettings;
  private readonly ctx: RunContext;
  private readonly components: Scope[] = [];
  private readonly subscription = new Subscription();
  /** The counterparts of the start hooks that have succeeded, in the order to call them. */
  private readonly cleanUps: [step: string, cleanUp: () => unknown][] = [];
  /** Resolves when the run should no longer wait for its start or its `run()`. */
  private readonly impatient = new Deferred();
  /** Resolves when it should no longer wait for its clean-up either. */
  private readonly abandoned = new Deferred();
  private starting: Promise<void> = Promise.resolve();
  /** The start, and then the promise of `run()`. */
  private work: Promise<unknown> = Promise.resolve();
  private step: string | undefined = undefined;
  private announced = false;
  private ending = false;
  private clean = true;

  constructor(
    private readonly instance: InstanceConfig,
    private readonly host: RunHost,
    private readonly listener: RunListener,
  ) {
    this.settings = instance.createSettings();
    this.ctx = new RunContext(instance.name, this.settings, host.bus, host.telemetry, (error) => {
      this.crash(error);
    });
    const injector: Injector = { create: (type) => this.createComponent(type) };
    const bridge = new RunBridge(this.ctx.inbox, this.ctx.services$);
    this.scope = host.singletons.child(
      host.wiring.forRun(instance, { ctx: this.ctx, settings: this.settings, injector, bridge }),
    );
  }

  start(): void {
    const timeout = this.settings.startTimeout ?? this.host.startTimeout;
    this.work = this.starting = this.bringUp().catch((error: unknown) => {
      this.crash(error);
    });
    void within(timeout, Promise.race([this.starting, this.impatient.promise])).then((inTime) => {
      if (inTime) return;
      const message = `${this.step ?? 'Starting'} did not finish within start_timeout (${timeout} ms)`;
      this.crash(new ProcError(message, { recoverable: true }));
    });
  }

  announceShutdown(): void {
    this.announced = true;
    this.ctx.announceShutdown();
  }

  async drain(): Promise<void> {
    const { name, derived } = this.instance;
    const section = derived ? name.replace(/-workers$/, '') : name;
    const { inbox } = this.ctx;
    // Twice running, so that a call made on the last outcome counts.
    for (let idle = 0; idle < 2 && !this.ending;) {
      inbox.turnAway(`${section}/`);
      await sleep(DRAIN_PAUSE);
      const { queued, running } = inbox.load();
      idle = queued + running + inbox.busy > 0 || this.host.bus.hasCallsOf(this.ctx) ? 0 : idle + 1;
    }
  }

  stop(now: boolean): void {
    if (now) this.impatient.resolve();
    this.end(undefined);
  }

  abandon(): void {
    this.abandoned.resolve();
  }

  crash(error: unknown): void {
    if (this.ending) this.failedWhileEnding('Failed while stopping', error);
    this.impatient.resolve();
    this.end({ error });
  }

  blockedBy(): string | undefined {
    const services = this.ctx.inbox.unanswered();
    if (services.length > 0) return `${services.length} unanswered for ${[...new Set(services)].join(', ')}`;
    if (!this.ending && this.ctx.inbox.busy > 0) return `${this.ctx.inbox.busy} handlers still running`;
    return this.ending || this.step !== 'run()' ? this.step && `${this.step} has not returned` : undefined;
  }

  private async bringUp(): Promise<void> {
    this.step = 'A provider factory';
    // Under its class too, so that `app.get` finds it.
    const adaptor = (await this.scope.create(this.instance.adaptor?.type ?? ADAPTOR)).value as AdaptorHooks | undefined;
    const proc = (await this.scope.create(this.instance.kind.type)).value as ProcHooks;
    await this.hook(
      'init()',
      () => adaptor?.init?.(),
      'terminate()',
      () => adaptor?.terminate?.(),
    );
    await this.hook(
      'onStart()',
      () => proc.onStart?.(),
      'onStop()',
      () => proc.onStop?.(),
    );
    this.step = undefined;
    if (this.announced) {
      this.end(undefined);
      return;
    }
    const service = recorded('service', this.instance.kind.type);
    if (service !== undefined) {
      const handler = proc as ServiceHandler<object, object>;
      this.follow(this.ctx.serve(service).pipe(answer((data, msg) => handler.handle(data, msg))));
    }
    if (proc.run !== undefined) this.follow(proc.run());
    if (!this.ending) this.listener.started();
  }

  private async createComponent<T extends object>(type: Class<T>): Promise<T> {
    const scope = this.scope.child(this.host.wiring.forComponent(this.instance, type));
    this.components.unshift(scope);
    return (await scope.create(type)).value as T;
  }

  private async hook(step: string, begin: () => unknown, undoStep: string, undo: () => unknown): Promise<void> {
    if (this.announced) return;
    this.step = step;
    await begin();
    this.cleanUps.unshift([undoStep, undo]);
  }

  /** Watches what `run()` returned. */
  private follow(result: unknown): void {
    const crash = (error: unknown): void => {
      this.crash(error);
    };
    const finish = (): void => {
      // During shutdown its services stay until nothing is in flight.
      if (!this.announced) this.end(undefined);
    };
    if (isObservable(result)) {
      this.subscription.add(result.subscribe({ error: crash, complete: finish }));
      return;
    }
    this.step = 'run()';
    this.work = Promise.resolve(result).then((value) => {
      this.step = undefined;
      if (isObservable(value)) this.follow(value);
      else finish();
    }, crash);
  }

  private end(failure: RunFailure | undefined): void {
    if (this.ending) return;
    this.ending = true;
    this.listener.ending(failure);
    this.warnOfLeftovers(failure);
    this.ctx.inbox.close(failure === undefined ? 'stopped' : 'crashed', failure?.error);
    this.announceShutdown();
    void this.tearDown();
  }

  private warnOfLeftovers(failure: RunFailure | undefined): void {
    const { inbox, logger } = this.ctx;
    if (failure !== undefined) return;
    if (inbox.busy > 0) logger.warn(`Stopping while ${inbox.busy} handlers are still running`);
    if (!this.announced && inbox.isServing)
      logger.warn('run() has ended while it serves, which stops the processor. Return the Observable from run().');
  }

  private async tearDown(): Promise<void> {
    await this.attempt('Unsubscribing', () => {
      this.subscription.unsubscribe();
    });
    // A `run()` that is still going after the last outcomes may be waiting for one of the streams to end.
    const ending = setImmediate(() => this.ctx.endStreams());
    await Promise.race([this.work, this.impatient.promise]);
    clearImmediate(ending);
    const { shutdownTimeout } = this.host;
    if (!(await within(shutdownTimeout, Promise.race([this.cleanUp(), this.abandoned.promise])))) {
      this.ctx.logger.error(
        `${this.step ?? 'Stopping'} did not finish within shutdown_timeout (${shutdownTimeout} ms)`,
      );
    }
    this.ctx.close();
    this.listener.ended(this.clean);
    // If the run gave up on a hook, what the hook opens later must still be closed, as must what waits behind it.
    await this.starting;
    await this.cleanUp();
  }

  private async cleanUp(): Promise<void> {
    for (let next = this.cleanUps.shift(); next !== undefined; next = this.cleanUps.shift()) {
      await this.attempt(...next);
    }
    for (const scope of [...this.components, this.scope])
      await this.attempt('dispose()', () => scope.dispose(this.ctx.logger));
  }

  private failedWhileEnding(what: string, error: unknown): void {
    this.clean = false;
    this.ctx.logger.error(what, { error });
  }

  /** A failed step of the clean-up must not skip the later ones. */
  private async attempt(step: string, action: () => unknown): Promise<void> {
    const outer = this.step;
    this.step = step;
    try {
      await action();
    } catch (error) {
      this.failedWhileEnding(`${step} failed`, error);
    }
    this.step = outer;
  }
}
