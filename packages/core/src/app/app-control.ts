import { shownConfig } from '../config/render-config';
import { onDemand } from '../on-demand';
import type { RunHost } from '../proc/local-run';
import { type Identity, resourceOf } from '../telemetry/export/resource';
import type { Metric } from '../telemetry/metrics/metric';
import { messageOf } from '../thrown';
import type { Changes } from './changes';
import { Control, type Problem, type ProcDetails, type ReloadReport, type Sections } from './control';
import type { Fleet } from './fleet';
import type { Plan } from './plan';
import { RecentProblems } from './recent-problems';

/** What the control needs of its application. It is asked only once that is wired. */
export interface Controlled {
  readonly plan: Plan;
  readonly host: RunHost;
  readonly fleet: Fleet;
  phase(): ReturnType<Control['phase']>;
  identity(): Identity;
}

export class AppControl extends Control {
  readonly recent = new RecentProblems();
  private madeChanges: Changes | undefined = undefined;
  private render: ((metrics: readonly Metric[]) => string) | undefined = undefined;

  constructor(private readonly app: Controlled) {
    super();
  }

  private get changes(): Changes {
    const { plan, fleet, host } = this.app;
    const isStopping = (): boolean => this.phase() === 'stopping';
    return (this.madeChanges ??= new onDemand.changes.Changes(plan, fleet, host, host.telemetry.logger(), isStopping));
  }

  phase(): ReturnType<Control['phase']> {
    return this.app.phase();
  }

  procs(): ProcDetails[] {
    const { fleet } = this.app;
    const kinds = new Map(fleet.planWith().config.instances.map(({ name, kind }) => [name, kind.name]));
    return fleet.status().map((status) => {
      const replicas = fleet.replicasOf(status.name);
      return {
        ...status,
        kind: kinds.get(status.name) ?? '',
        replicas: replicas.length,
        running: replicas.filter(({ state }) => state === 'running').length,
        lastError: this.recent.lastErrorOf(status.name),
      };
    });
  }

  problems(proc: string): Problem[] {
    return this.recent.of(proc);
  }

  config(): Record<string, unknown> {
    return shownConfig(this.app.fleet.planWith().config, (text) => this.redact(text));
  }

  redact(text: string): string {
    return this.app.host.telemetry.redactor.text(text);
  }

  async metrics(): Promise<Metric[]> {
    return (await this.app.host.telemetry.metrics?.collect()) ?? [];
  }

  async prometheus(): Promise<string> {
    this.render ??= onDemand.outputs.prometheusWriter(resourceOf('metrics', this.app.identity()));
    return this.render(await this.metrics());
  }

  start(proc: string): Promise<void> {
    return this.changes.start(proc);
  }

  stop(proc: string): Promise<void> {
    return this.changes.stop(proc);
  }

  restart(proc: string): Promise<void> {
    return this.changes.restart(proc);
  }

  async reload(): Promise<ReloadReport> {
    const logger = this.app.host.telemetry.logger();
    const report = await this.changes.reload().catch((error: unknown) => {
      logger.error(`The configuration was not reloaded: ${messageOf(error)}`);
      throw this.app.host.telemetry.redactor.error(error);
    });
    const { ignored, ...done } = report;
    const parts = Object.entries(done).flatMap(([what, names]) =>
      names.length > 0 ? `${what} ${names.join(', ')}` : [],
    );
    logger.info(`Reloaded the configuration: ${parts.join('; ') || 'no section has changed'}`);
    if (ignored.length > 0) logger.warn(`These take effect at the next start: ${ignored.join(', ')}`);
    for (const name of report.removed) this.recent.forget(name);
    return report;
  }

  check(group: string, sections: Sections): void {
    this.changes.plan(group, sections);
  }

  async place(group: string, sections: Sections): Promise<void> {
    const { sections: all } = this.app.fleet;
    const before = [...all.keys()];
    await this.changes.place(group, sections);
    for (const name of before) if (!all.has(name)) this.recent.forget(name);
  }
}
