import type { RequestOptions, ServiceRef } from '@prosa/core';
import type { FlowHost } from '../engine/handler';
import { trackedRequest } from '../engine/script-request';
import type { Job, Port } from '../engine/work';
import { findKind } from './catalog';
import { configure } from './component-factory';
import type { ProcessContext } from './components';
import type { ConfiguredProcessor } from './configured-processor';
import { startServices } from './controller-services';
import type { DataRecord } from './data-record';
import { RemoveFields } from './processors/remove-fields';
import { namesAt } from './processors/shared-keys';

/** A record that left the chain with errors. */
export interface Rejected {
  readonly record: DataRecord;
  /** The processor after which it had them. */
  readonly by: string | undefined;
  /** By then, a request of its batch that is not idempotent may have run. */
  readonly delivered: boolean;
}

export interface ChainResult {
  readonly records: DataRecord[];
  readonly rejected: Rejected[];
  readonly delivered: boolean;
}

/** The processors of one flow, in one thread. Batches take turns, so a processor never has two at once. */
export class Chain {
  private readonly steps: ConfiguredProcessor[] = [];
  /** Its first step clears the errors of records that had failed before. Any other might drop or split them. */
  private replays = false;
  private turn: Promise<unknown> = Promise.resolve();
  private batch: { job: Job; noted?: Promise<void>; delivered: boolean } | undefined = undefined;

  private constructor(
    private readonly host: FlowHost,
    private readonly port: Port,
  ) {}

  static async open(host: FlowHost, port: Port): Promise<Chain> {
    const { ctx, injector, settings } = host;
    const chain = new Chain(host, port);
    const request = chain.request.bind(chain) as ProcessContext['request'];
    await startServices(injector, settings.controllerServices ?? []);
    try {
      for (const definition of settings.processors ?? [])
        chain.steps.push(
          await configure(definition, { logger: ctx.logger, request, create: (type) => injector.create(type) }),
        );
    } catch (error) {
      await chain.close().catch(() => undefined);
      throw error;
    }
    const [first] = chain.steps;
    chain.replays =
      first !== undefined &&
      findKind('processor', settings.processors?.[0]?.component) === findKind('processor', RemoveFields) &&
      namesAt(first.context, RemoveFields.FIELDS_TO_REMOVE).includes('record_errors');
    return chain;
  }

  run(job: Job, records: DataRecord[]): Promise<ChainResult> {
    const running = this.turn.then(() => this.runSteps(job, records));
    this.turn = running;
    return running;
  }

  async close(): Promise<void> {
    const outcomes = [];
    for (const step of this.steps.splice(0)) outcomes.push(...(await Promise.allSettled([step.close()])));
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
  }

  private async runSteps(job: Job, given: DataRecord[]): Promise<ChainResult> {
    const batch = (this.batch = { job, delivered: false });
    const rejected: Rejected[] = [];
    const sound = (records: DataRecord[], by: string | undefined): DataRecord[] =>
      records.filter((record) => {
        if (record.hasErrors()) rejected.push({ record, by, delivered: batch.delivered });
        return !record.hasErrors();
      });
    let records = this.replays ? given : sound(given, undefined);
    for (const step of this.steps)
      if (records.length > 0) records = sound(await step.process(records), step.context.name);
    this.batch = undefined;
    return { records, rejected, delivered: batch.delivered };
  }

  private request(service: ServiceRef, data: unknown, options?: RequestOptions): Promise<unknown> {
    const { batch, port } = this;
    return trackedRequest(this.host, [service, data, options], {
      leaving: () => batch && (batch.noted ??= port.noteRequest(batch.job.first, batch.job.messages.length)),
      mayHaveRun: () => batch && (batch.delivered = true),
    });
  }
}
