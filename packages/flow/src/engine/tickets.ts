import type { FlowMessage } from '../message';
import type { Databases } from '../sql/databases';
import type { Statement } from '../sql/statement';
import type { UnitOfWork } from '../sql/unit-of-work';
import { EndpointError } from './endpoint-error';
import type { Sink } from './sink';
import type { Source } from './source';
import type { Executed, Failure, Port, Result, Sent } from './work';

/** A message that a logic received from a named input. */
export interface Taken {
  readonly source: Source;
  readonly message: FlowMessage;
  failure?: Failure;
}

/** The engine's side of the logic's calls, and what each message in progress has done through them. */
export class Tickets implements Port {
  /** Set once the flow's datasources are open. */
  databases: Databases | undefined = undefined;
  private readonly taken = new Map<number, Taken[]>();
  private readonly requested = new Set<number>();

  /** @param onFailure - Gets the failure of an endpoint. A script may catch its error, and the flow must end even so. */
  constructor(
    private readonly sources: ReadonlyMap<string, Source>,
    private readonly sinks: ReadonlyMap<string, Sink>,
    private readonly onFailure: (error: unknown) => void,
  ) {}

  async send(ticket: number, output: string, message: FlowMessage): Promise<Sent> {
    const sink = this.sinks.get(output) as Sink;
    if (!sink.output.idempotent) this.requested.add(ticket);
    return this.watch(sink.sendNow(message));
  }

  async receive(ticket: number, input: string): Promise<FlowMessage | undefined> {
    const source = this.sources.get(input) as Source;
    const message = await this.watch(source.take());
    if (message !== undefined) this.taken.set(ticket, [...(this.taken.get(ticket) ?? []), { source, message }]);
    return message;
  }

  reject(ticket: number, input: string, mid: string, failure: Failure): Promise<void> {
    const isIt = (each: Taken): boolean =>
      each.source === this.sources.get(input) && each.message.attributes.MID === mid && !each.failure;
    Object.assign(this.taken.get(ticket)?.findLast(isIt) ?? {}, { failure });
    return Promise.resolve();
  }

  async execute(ticket: number, datasource: string, statement: Statement): Promise<Executed> {
    if (this.databases?.commitsAtOnce(datasource)) this.requested.add(ticket);
    return this.watch(this.unitOf(ticket).execute(ticket, datasource, statement));
  }

  async store(ticket: number, results: readonly Result[], own: boolean): Promise<Result[]> {
    return this.databases === undefined
      ? [...results]
      : this.watch(this.unitOf(ticket).store(results, own ? ticket : undefined));
  }

  /** A whole round goes again. */
  async restart(ticket: number): Promise<void> {
    await this.databases?.unitOf(ticket)?.rollBack();
  }

  async giveBack(ticket: number): Promise<void> {
    const taken = this.taken.get(ticket) ?? [];
    for (const { source, message, failure } of taken.toReversed()) if (!failure) source.giveBack(message);
    if (taken.length > 0)
      this.taken.set(
        ticket,
        taken.filter(({ failure }) => failure),
      );
    const unit = this.databases?.unitOf(ticket);
    if (unit !== undefined) await this.watch(unit.undo(ticket));
  }

  noteRequest(ticket: number, count = 1): Promise<void> {
    for (let index = 0; index < count; index++) this.requested.add(ticket + index);
    return Promise.resolve();
  }

  /** Whether a request that is not idempotent may have left for this message. */
  hasRequested(ticket: number): boolean {
    return this.requested.has(ticket);
  }

  /** The message is done. Gives what it received. */
  close(ticket: number): Taken[] | undefined {
    if (this.requested.size > 0) this.requested.delete(ticket);
    const taken = this.taken.size > 0 ? this.taken.get(ticket) : undefined;
    if (taken !== undefined) this.taken.delete(ticket);
    return taken;
  }

  private unitOf(ticket: number): UnitOfWork {
    const unit = this.databases?.unitOf(ticket);
    if (unit === undefined) throw new Error('the round of this message is over');
    return unit;
  }

  private async watch<T>(call: Promise<T>): Promise<T> {
    try {
      return await call;
    } catch (error) {
      if (error instanceof EndpointError) this.onFailure(error);
      throw error;
    }
  }
}
