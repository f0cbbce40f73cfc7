import { type Logger, ServiceError } from '@prosa/core';
import type { FlowMessage } from '../message';
import type { Databases } from '../sql/databases';
import type { UnitOfWork } from '../sql/unit-of-work';
import { EndpointError } from './endpoint-error';
import type { FailedMessages } from './failed-messages';
import type { FlowCounts } from './flow-status';
import { checkSends, type Sink } from './sink';
import type { Source } from './source';
import type { Taken, Tickets } from './tickets';
import type { Failure, Job, Reject, Result } from './work';

/** What the commits of one run share. */
export interface CommitParts {
  readonly source: Source;
  readonly sinks: ReadonlyMap<string, Sink>;
  readonly failed: FailedMessages;
  readonly tickets: Tickets;
  readonly databases: Databases | undefined;
  readonly counts: FlowCounts;
  readonly logger: Logger;
  /** The logic only passes messages on. */
  readonly routesOnly: boolean;
  /** Rounds must commit in the order in which they began. */
  readonly sequential: boolean;
}

function addTo<K>(lists: Map<K, FlowMessage[]>, key: K, message: FlowMessage): void {
  const list = lists.get(key);
  if (list === undefined) lists.set(key, [message]);
  else list.push(message);
}

function runAtOnce(step: () => void | Promise<void>): void {
  const pending = step();
  if (!(pending instanceof Promise)) return;
  pending.catch(() => undefined);
  throw new TypeError('an endpoint with a store must send, reply and acknowledge synchronously');
}

/** Makes the results of one round durable, and only then acknowledges its messages. */
export class Commit {
  private readonly sends = new Map<Sink, FlowMessage[]>();
  private readonly taken = new Map<Source, FlowMessage[]>();
  private readonly replies: [FlowMessage, FlowMessage | ServiceError | undefined][] = [];
  private readonly warnings: string[] = [];
  private done = 0;
  private empty = 0;
  /** How many sends of the latest result their outputs took. */
  private accepted = 0;

  constructor(
    private readonly parts: CommitParts,
    private readonly unit: UnitOfWork | undefined,
  ) {}

  async run({ first, messages }: Job, results: readonly Result[]): Promise<void> {
    const { counts, logger, source, tickets } = this.parts;
    const responds = source.planned.mode === 'responder';
    for (let index = 0; index < results.length; index++) {
      const [message, result] = [messages[index] as FlowMessage, results[index] as Result];
      const failure = result.failure ?? (result.apart ? undefined : checkSends(this.parts.sinks, result.sends));
      if (failure !== undefined) {
        await tickets.giveBack(first + index);
        await this.fail(message, failure, result.delivered);
      } else {
        const rejects = this.addSends(result);
        if (rejects !== undefined) await this.addRejects(message, rejects, result);
        else if (responds) this.replies.push([message, result.reply]);
        if (result.empty) this.empty += rejects === undefined ? 1 : 0;
        else if (rejects === undefined || this.accepted > 0) this.done++;
      }
      const taken = tickets.close(first + index);
      if (taken !== undefined) await this.addTaken(taken);
    }
    await this.write(results.length === messages.length ? messages : messages.slice(0, results.length));
    counts.done += this.done;
    counts.empty += this.empty;
    counts.failed += this.warnings.length;
    for (const warning of this.warnings) logger.warn(warning);
  }

  /** Gives the parts of the message that failed alone. */
  private addSends({ sends, rejects, apart, delivered }: Result): readonly Reject[] | undefined {
    let refused: Reject[] | undefined;
    for (const send of sends) {
      const failure = apart ? checkSends(this.parts.sinks, [send]) : undefined;
      if (failure === undefined) addTo(this.sends, this.parts.sinks.get(send[0]) as Sink, send[1]);
      else (refused ??= []).push({ message: send[1], failure, delivered, final: false });
    }
    this.accepted = sends.length - (refused?.length ?? 0);
    return refused === undefined ? rejects : [...(rejects ?? []), ...refused];
  }

  private async addRejects(message: FlowMessage, rejects: readonly Reject[], { empty }: Result): Promise<void> {
    for (const reject of rejects)
      await this.keepAside(this.parts.source, reject.message, reject.failure, reject.delivered, reject.final);
    const { kind, cause, step } = (rejects[0] as Reject).failure;
    this.replies.push([message, new ServiceError(kind, cause, { delivered: step !== 'parse' || !empty })]);
  }

  private async addTaken(taken: readonly Taken[]): Promise<void> {
    for (const { source, message, failure } of taken) {
      if (failure !== undefined) await this.keepAside(source, message, failure, false);
      if (source.acknowledges) addTo(this.taken, source, message);
    }
  }

  private async fail(message: FlowMessage, failure: Failure, delivered: boolean): Promise<void> {
    const { step, cause, kind } = failure;
    const kept = await this.keepAside(this.parts.source, message, failure, delivered);
    // A script may have done anything with it. And one that is kept may be replayed, so its sender must not repeat it.
    const harmless = step === 'receive' || step === 'parse' || (this.parts.routesOnly && !kept);
    this.replies.push([message, new ServiceError(kind, cause, { delivered: delivered || !harmless })]);
  }

  /** False if it needs no keeping. */
  private async keepAside(
    source: Source,
    message: FlowMessage,
    failure: Failure,
    delivered: boolean,
    final = false,
  ): Promise<boolean> {
    const { failed } = this.parts;
    const { step, cause, attempts } = failure;
    const sink = await failed.sink(source);
    if (sink !== undefined) {
      const described = failed.describe(sink, message, failure, delivered, final);
      await EndpointError.around(sink.planned.settings, () => sink.output.check?.(described));
      addTo(this.sends, sink, described);
    }
    const { MID = '', FILE, LINE } = message.attributes;
    const place = FILE === undefined ? `Message ${MID}` : `${FILE}${LINE === undefined ? '' : `:${LINE}`}`;
    const tries = attempts > 1 ? `, after ${attempts} attempts` : '';
    const kept = sink === undefined ? '' : ` It is in ${sink.planned.settings.url}`;
    this.warnings.push(`${place} failed at ${step}${tries}: ${cause}.${kept}`);
    return sink !== undefined;
  }

  private async write(messages: readonly FlowMessage[]): Promise<void> {
    const { source } = this.parts;
    const { input } = source;
    const { store } = input;
    const together = store !== undefined && source.acknowledges;
    const steps: (() => void | Promise<void>)[] = [];
    const decision = await this.unit?.commit();
    if (decision !== undefined) steps.push(() => decision.record());
    for (const [sink, sent] of this.sends) {
      if (this.unit?.hasStored(sink)) continue;
      if (together && sink.output.store === store && sink.output.send) steps.push(() => sink.output.send?.(sent));
      else await sink.send(sent);
    }
    for (const [request, outcome] of this.replies) steps.push(() => input.reply?.(request, outcome));
    // Acknowledge last: after a crash, a repeat is recoverable and a loss is not.
    if (source.acknowledges && messages.length > 0) steps.push(() => input.acknowledge?.(messages));
    for (const [other, taken] of this.taken) {
      if (!together || other.input.store !== store) continue;
      steps.push(() => other.input.acknowledge?.(taken));
      this.taken.delete(other);
    }
    await source.guard(async () => {
      if (together) store.transaction(() => steps.forEach(runAtOnce));
      else for (const step of steps) await step();
    });
    await decision?.carryOut();
    for (const [other, taken] of this.taken) await other.guard(() => other.input.acknowledge?.(taken));
  }
}
