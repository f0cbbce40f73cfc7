import { ProcError } from '@prosa/core';
import type { FlowInput } from '../endpoints/endpoint';
import { stringifyJson } from '../formats/json-writer';
import { reasonOf } from '../reason';
import type * as Sql from '../sql/databases';
import { EndpointError } from './endpoint-error';
import { FailedMessages } from './failed-messages';
import type { FlowCounts } from './flow-status';
import { type FlowHost, Handler } from './handler';
import { type FlowPlan, type PlannedEndpoint, planOf } from './plan';
import { Rounds } from './rounds';
import { Sink } from './sink';
import { Source } from './source';
import { Tickets } from './tickets';
import type { Work } from './work';
import { remoteWork, servePort } from './workers';

/** Counts last across runs. This many of a flow's failures have ended an earlier one, and do not fail the next. */
const reported = new WeakMap<FlowCounts, number>();

/** One run of a flow: it opens the endpoints, runs the rounds, and closes all that it opened. */
export class FlowRun {
  private readonly plan: FlowPlan;
  private readonly opened: { close(): unknown }[] = [];
  private rounds!: Rounds;
  /** It only reads, to an end, so no later run goes on where it stops. */
  private converts = false;

  constructor(
    private readonly host: FlowHost,
    private readonly counts: FlowCounts,
  ) {
    this.plan = planOf(host.settings);
  }

  async open(): Promise<void> {
    try {
      await this.openAll();
    } catch (error) {
      await this.close().catch(() => undefined);
      throw this.verdictOn(error);
    }
  }

  async run(): Promise<void> {
    const { counts, host, plan } = this;
    const began = performance.now();
    const outcomes = [...(await Promise.allSettled([this.runRounds()])), ...(await Promise.allSettled([this.close()]))];
    host.ctx.logger.info(summaryOf(counts, performance.now() - began));
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw this.verdictOn(outcome.reason);
    const { failures } = this;
    reported.set(counts, counts.failed);
    if (failures === 0 || plan.error !== undefined) return;
    throw new ProcError(`${messages(failures)} failed, and the flow has no error output`, { recoverable: false });
  }

  /** Outputs close before inputs. It goes on past a failure, and throws the first. */
  async close(): Promise<void> {
    const errors: unknown[] = [];
    for (let each = this.opened.pop(); each !== undefined; each = this.opened.pop()) {
      try {
        await each.close();
      } catch (error) {
        errors.push(error);
      }
    }
    if (errors.length > 0) throw errors[0];
  }

  private get failures(): number {
    return this.counts.failed - (reported.get(this.counts) ?? 0);
  }

  private async runRounds(): Promise<void> {
    const whole = await this.rounds.run();
    // A conversion that was cut short must not look like one that is done.
    if (!whole && this.converts) throw new Error('The flow was stopped before the end of its input');
    if (!whole || this.failures > 0) return;
    for (const part of this.opened) if (part instanceof Sink) await part.finish();
  }

  private async openAll(): Promise<void> {
    const { counts, host, plan } = this;
    const { builtIn, args } = plan.logic;
    const flow = host.ctx.name;
    const [sources, sinks] = [new Map<string, Source>(), new Map<string, Sink>()];
    const tickets = new Tickets(sources, sinks, (error) => this.rounds.fail(error));
    // Scripts first, then inputs, then outputs: a mistake must be found before a file is replaced.
    const work = await this.openWork(tickets);
    const databases = (tickets.databases = await this.openDatabases(sinks));
    const use = { flow, output: plan.outputs.get('output')?.settings };
    const select = builtIn === 'extract' ? args : undefined;
    const source = this.keep(await new Source(host, plan.input, { ...use, select }).open());
    if (builtIn === 'stats') source.input = statisticsOf(source.input, plan.input);
    for (const [name, input] of plan.inputs) sources.set(name, this.keep(await new Source(host, input, use).open()));

    const once =
      host.settings.mode === 'processor' && plan.input.settings.autoRecycle === 'never' && host.settings.skip === 0;
    const repeatable = once && [source, ...sources.values()].every(({ browses, keeps }) => browses && keeps);
    this.converts = repeatable && plan.input.settings.patience() === 0;
    const served = (output: PlannedEndpoint): PlannedEndpoint => databases?.serve(output) ?? output;
    const errors = plan.error && this.keep(await new Sink(host, served(plan.error), { flow, errors: true }).open());
    for (const [name, output] of plan.outputs)
      sinks.set(name, this.keep(await new Sink(host, served(output), { flow, repeatable }).open()));
    const failed = this.keep(new FailedMessages(host, errors));
    const routesOnly = !plan.logic.scripted;
    const sequential = [source, ...sources.values()].some(({ input }) => input.sequential);
    this.rounds = new Rounds(
      host,
      plan,
      { source, sinks, failed, tickets, databases, counts, routesOnly, sequential, logger: host.ctx.logger },
      work,
    );
  }

  private async openDatabases(sinks: ReadonlyMap<string, Sink>): Promise<Sql.Databases | undefined> {
    const { host, plan } = this;
    if (plan.sql === undefined) return undefined;
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- only a flow with datasources needs it
    const { Databases } = require('../sql/databases') as typeof Sql;
    return this.keep(new Databases(host, plan.sql, sinks)).open(plan.rounds);
  }

  private async openWork(tickets: Tickets): Promise<Work> {
    const { host, plan } = this;
    // Also beside workers, so that a script that does not load ends the flow before it receives anything.
    const handler = this.keep(await Handler.open(host, plan, tickets));
    if (plan.workers === 0) return (job) => handler.work(job);
    const serving = servePort(host.ctx, tickets).subscribe();
    this.keep({ close: () => serving.unsubscribe() });
    return remoteWork(host, tickets);
  }

  private keep<T extends { close(): unknown }>(part: T): T {
    this.opened.push(part);
    return part;
  }

  /** Only a server restarts. A processor would read again what it only browses. */
  private verdictOn(cause: unknown): ProcError {
    const { mode } = this.host.settings;
    const goesOn = mode === 'server' || this.plan.input.settings.autoRecycle !== 'never';
    const recoverable = goesOn && cause instanceof EndpointError && !cause.lasting;
    return new ProcError(reasonOf(cause), { recoverable, cause });
  }
}

/** An input whose messages are the statistics of another. */
function statisticsOf(input: FlowInput, { settings }: PlannedEndpoint): FlowInput {
  const records = input.statistics?.();
  if (records === undefined) throw new Error(`${settings.url} has no statistics. The logic stats needs a queue`);
  const left = records.map((record, index) => ({
    attributes: { MID: `stats-${index + 1}`, FMT: 'JSON' },
    body: stringifyJson(record),
  }));
  return {
    receive: (max) => Promise.resolve(left.length > 0 ? left.splice(0, max) : undefined),
    close: () => input.close(),
    redelivers: true,
  };
}

function messages(count: number): string {
  return `${count} message${count === 1 ? '' : 's'}`;
}

function summaryOf({ done, empty, failed, skipped }: FlowCounts, ms: number): string {
  const parts = Object.entries({ 'with no result': empty, failed, skipped }).flatMap(([what, count]) =>
    count > 0 ? `, ${count} ${what}` : [],
  );
  return `${messages(done)} done${parts.join('')}, in ${(ms / 1000).toFixed(1)} s`;
}
