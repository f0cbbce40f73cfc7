import { setTimeout as sleep } from 'node:timers/promises';
import type { Caller } from '../bus/call';
import type { RequestOptions } from '../bus/messages';
import type { RequestOf, ResponseOf, ServiceRef } from '../bus/service';
import { labelOf, type Token } from '../di/provider';
import { WiringError } from '../di/wiring-error';
import { Deferred } from '../events/deferred';
import { within } from '../events/within';
import { LocalRun, type RunHost } from '../proc/local-run';
import type { Supervisor } from '../proc/supervisor';
import { Exporters } from '../telemetry/export/exporters';
import type { Identity } from '../telemetry/export/resource';
import type { LogSink } from '../telemetry/logs/log-record';
import type { Logger } from '../telemetry/logs/logger';
import type { Redactor } from '../telemetry/secrets/redactor';
import type { TelemetrySink } from '../telemetry/telemetry';
import { AppControl } from './app-control';
import type { Application, StopReport } from './application';
import type { Control } from './control';
import { Fleet } from './fleet';
import type { Hub } from './hub';
import type { AppStatus } from './main';
import { mainMetrics } from './main-metrics';
import { packageOf } from './package-info';
import type { Plan } from './plan';
import { createRunHost, observe, type Substitutes } from './run-host';
import { guardRxErrors } from './rx-guard';
import { shutDown } from './shutdown';

/** An application on the main thread: its parts, and the order of its start and stop. */
export class ProsaApp implements Application {
  readonly name: string;
  readonly logger: Logger;
  readonly redactor: Redactor;
  readonly control: Control;
  readonly fleet: Fleet;
  readonly host: RunHost & { readonly hub: Hub };

  /** Resolving it ends the wait of `stop` as `shutdown_timeout` would. */
  readonly hurry = new Deferred();

  private readonly exporters: Exporters;
  private readonly caller: Caller & { closedBecause: string | undefined };
  private readonly report = new Deferred<StopReport>();
  readonly stopped = this.report.promise;
  private starting: Promise<void> | undefined = undefined;
  private started = false;
  private stopping: Promise<void> | undefined = undefined;
  private releaseRxGuard: (() => void) | undefined = undefined;

  /** Checks the wiring, and creates none of the user's objects. */
  constructor(
    readonly plan: Plan,
    substitutes: Substitutes = {},
    stdout?: LogSink,
  ) {
    this.name = plan.name;
    this.exporters = new Exporters(plan.outputs, stdout);
    const control = (this.control = new AppControl(this));
    const sink: TelemetrySink = {
      log: (record): void => {
        control.recent.hear(record);
        this.exporters.log(record);
      },
      span: (record): void => this.exporters.span(record),
    };
    this.host = createRunHost(plan, { sink, readProcs: () => this.fleet.status(), control }, substitutes);
    const { telemetry } = this.host;
    this.logger = telemetry.logger();
    this.redactor = telemetry.redactor;
    this.caller = {
      closedBecause: undefined,
      late: ({ service, id }): void => {
        this.logger.warn(`${service} answered request ${id} after it had ended in an error`);
      },
    };
    this.fleet = new Fleet(plan, this.host, sink, substitutes.mainLoopOnly === true);
  }

  get supervisors(): readonly Supervisor[] {
    return this.fleet.supervisors;
  }

  phase(): ReturnType<Control['phase']> {
    return this.stopping === undefined ? (this.started ? 'running' : 'starting') : 'stopping';
  }

  identity(): Identity {
    const { name, roots, config } = this.plan;
    const version = packageOf(roots.at(-1)?.file)?.version ?? '0.0.0';
    return { name, version, attributes: config.app.observability.attributes ?? {} };
  }

  /** Opens the telemetry and creates the singletons. If one fails, those before it are disposed. */
  async init(): Promise<this> {
    const { plan, host } = this;
    const { wiring, singletons, telemetry } = host;
    try {
      this.exporters.open(() => this.identity(), telemetry.metrics, this.logger);
      observe(host, plan, 'main');
      telemetry.metrics?.add(() => mainMetrics(this.status(), telemetry.counts?.names() ?? []));
      for (const warning of plan.config.warnings) this.logger.warn(warning);
      for (const token of wiring.singletons.keys()) {
        if (await within(host.startTimeout, singletons.create(token))) continue;
        throw new Error(
          `${labelOf(token)}, or a provider that it needs, was not created within start_timeout (${host.startTimeout} ms)`,
        );
      }
    } catch (error) {
      await singletons.dispose(this.logger);
      await this.closeTelemetry();
      throw this.redactor.error(error);
    }
    return this;
  }

  start(): Promise<void> {
    if (this.stopping !== undefined) return Promise.reject(new Error(`${this.name} has stopped. Create it anew.`));
    return (this.starting ??= this.startAll());
  }

  stop(): Promise<void> {
    this.caller.closedBecause = `${this.name} is shutting down`;
    // Through a promise, so that a subscriber of `shutdown$` that calls `stop` finds this one under way.
    if (this.stopping === undefined) {
      this.stopping = this.stopped.then(() => undefined);
      void this.stopAll().then(this.report.resolve);
    }
    return this.stopping;
  }

  request<S extends ServiceRef>(service: S, data: RequestOf<S>, options?: RequestOptions): Promise<ResponseOf<S>> {
    return this.host.bus.request(this.caller, service, data, options) as Promise<ResponseOf<S>>;
  }

  get<T>(token: Token<T>): T {
    const scopes = this.supervisors.flatMap(({ run }) => (run instanceof LocalRun ? [run.scope] : []));
    const found = [this.host.singletons, ...scopes].flatMap((scope) => scope.find(token) ?? []);
    const [first] = found;
    if (first !== undefined && found.length === 1) return first.value as T;
    const why = this.host.wiring.livesForOneRun(token)
      ? `it lives for one run of one processor, and ${found.length} on the main loop have it now`
      : 'no module provides it';
    throw new WiringError(`Cannot get ${labelOf(token)}: ${why}.`);
  }

  status(): AppStatus {
    return this.host.hub.status();
  }

  private async startAll(): Promise<void> {
    this.releaseRxGuard = guardRxErrors(this.logger);
    const { procs } = this.status();
    this.logger.info(`Starting ${this.name}: ${procs.map(({ name }) => name).join(', ') || 'no processor'}`);
    this.fleet.publish();
    if (this.plan.outputs.metrics !== undefined) {
      await this.exporters.start().catch(async (error: unknown) => {
        await this.stop();
        throw error;
      });
    }
    await Promise.all(this.supervisors.map((supervisor) => supervisor.start()));
    this.host.bus.finishStarting();
    this.fleet.broadcast({ type: 'finishStarting' });
    this.started = true;
  }

  private async closeTelemetry(): Promise<void> {
    await this.exporters.close();
    this.host.telemetry.close();
  }

  private async stopAll(): Promise<StopReport> {
    this.logger.info(`Stopping ${this.name}`);
    const blockedBy = await shutDown(this.host, this.fleet, this.logger, this.hurry.promise);
    this.host.hub.procs.complete();
    // RxJS reports a subscriber's throw from a timer, which must still find the guard and the log.
    await sleep(0);
    this.logger.info(`Stopped ${this.name}`);
    await this.closeTelemetry();
    this.releaseRxGuard?.();
    return { blockedBy };
  }
}
