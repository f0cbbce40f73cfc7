import type { TableSettings } from '../endpoints/sql-scheme';
import { EndpointError } from '../engine/endpoint-error';
import type { FlowHost } from '../engine/handler';
import type { PlannedEndpoint } from '../engine/plan';
import type { Sink } from '../engine/sink';
import type { Job } from '../engine/work';
import { Datasource } from './datasource';
import { parseTableUrl, type SqlPlan } from './plan-sql';
import { TableOutput } from './table-output';
import { TwoPhase } from './two-phase';
import { UnitOfWork } from './unit-of-work';

/** The datasources of a running flow, and the units of work of its rounds. */
export class Databases {
  private readonly datasources = new Map<string, Datasource>();
  private readonly units = new Map<Job, UnitOfWork>();
  private twoPhase: TwoPhase | undefined = undefined;

  constructor(
    private readonly host: FlowHost,
    private readonly plan: SqlPlan,
    private readonly sinks: ReadonlyMap<string, Sink>,
  ) {}

  /** Connects to each, so that a mistake is found before a message is taken. */
  async open(rounds: number): Promise<this> {
    const { name: flow, logger } = this.host.ctx;
    for (const [name, planned] of this.plan.datasources) {
      const datasource = new Datasource(name, planned, flow, rounds);
      this.datasources.set(name, datasource);
      await EndpointError.around(datasource, () => datasource.use(() => Promise.resolve()));
    }
    const { coordinator } = this.plan;
    const twoPhase = [...this.datasources.values()].filter(({ txn }) => txn === 'XA');
    this.twoPhase = coordinator && new TwoPhase(twoPhase, coordinator, flow, logger);
    await this.twoPhase?.open(rounds);
    return this;
  }

  /** The endpoint with what opens it, if it is a table. */
  serve(output: PlannedEndpoint): PlannedEndpoint {
    const place = parseTableUrl(output.settings.url);
    if (place === undefined) return output;
    const datasource = this.datasources.get(place.datasource) as Datasource;
    return {
      ...output,
      scheme: {
        openOutput: (settings, use) => TableOutput.open(datasource, settings as TableSettings, place.table, use),
      },
    };
  }

  commitsAtOnce(name: string): boolean {
    return this.datasources.get(name)?.txn === 'NONTXN';
  }

  begin(job: Job, earlier: Promise<void> | undefined): UnitOfWork {
    const { datasources, sinks, twoPhase, units } = this;
    const { maxAttempts } = this.host.settings;
    const unit = new UnitOfWork({ datasources, sinks, twoPhase, maxAttempts }, earlier, () => units.delete(job));
    units.set(job, unit);
    return unit;
  }

  unitOf(ticket: number): UnitOfWork | undefined {
    for (const [{ first, messages }, unit] of this.units)
      if (ticket >= first && ticket < first + messages.length) return unit;
    return undefined;
  }

  async close(): Promise<void> {
    try {
      await this.twoPhase?.close();
    } finally {
      await Promise.all([...this.datasources.values()].map((datasource) => datasource.close()));
    }
  }
}
