import { type Logger, type RequestOptions, ServiceError, type ServiceRef, suggest } from '@prosa/core';
import { Misfit } from '../logics/built-in-logics';
import type { FlowContext } from '../logics/logic';
import type { Attributes, FlowMessage } from '../message';
import type { Handler } from './handler';
import { trackedRequest } from './script-request';
import { ScriptSql } from './script-sql';
import { setAttributes } from './set-attributes';
import type { Stage } from './stage';
import { failureOf, StepError } from './step-error';
import { Task } from './task';
import type { Job, Prepared, Result } from './work';

const NOTHING: Result['sends'] = [];

const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  typeof (value as PromiseLike<unknown> | undefined)?.then === 'function';

/** Goes on at once with a value, and later with a promise. */
function andThen(value: unknown, next: (value: unknown) => unknown): unknown {
  return isThenable(value) ? Promise.resolve(value).then(next) : next(value);
}

/** One attempt at one message. It is the `ctx` of the logic, and keeps what the logic sends until the commit. */
export class Attempt implements FlowContext {
  readonly attributes: Attributes;
  /** It failed in a way that another attempt would too. */
  hopeless = false;
  private readonly sends: [string, FlowMessage][] = [];
  private sentTo: string[] | undefined = undefined;
  private reply: FlowMessage | undefined = undefined;
  private tasks: Task<unknown>[] | undefined = undefined;
  private statements: ScriptSql | undefined = undefined;
  private delivered = false;
  private empty = true;
  private over = false;

  constructor(
    private readonly handler: Handler,
    private readonly job: Job,
    readonly ticket: number,
    private readonly message: FlowMessage,
    readonly number: number,
    readonly prepared?: Prepared,
  ) {
    this.attributes = { ...message.attributes };
    if (prepared !== undefined) Object.assign(this.attributes, prepared.attributes);
  }

  get logger(): Logger {
    return this.handler.host.ctx.logger;
  }

  // Getters, so that a script may destructure them and most messages make none.
  get send(): FlowContext['send'] {
    return (name, data) => this.start(() => this.sendTo(name, data));
  }

  get receive(): FlowContext['receive'] {
    return (name) => this.start(() => this.receiveFrom(name));
  }

  get request(): FlowContext['request'] {
    const request = (service: ServiceRef, data: unknown, options?: RequestOptions): Promise<unknown> =>
      this.start(() => this.call(service, data, options));
    return request as FlowContext['request'];
  }

  get sql(): FlowContext['sql'] {
    const query = (name: string, parts: unknown, values: unknown[]): Promise<unknown> => {
      this.statements ??= new ScriptSql(this.handler, this.job, this.ticket, () => (this.delivered = true));
      return this.statements.query(name, parts, values);
    };
    return (name) =>
      ((parts, ...values) => this.start(() => query(name, parts, values))) as ReturnType<FlowContext['sql']>;
  }

  /** Keeps a logged context from showing the whole flow behind it. */
  toJSON(): object {
    return { attributes: this.attributes };
  }

  [Symbol.for('nodejs.util.inspect.custom')](): object {
    return this.toJSON();
  }

  run(): Result | Promise<Result> {
    const { input, logic } = this.handler;
    try {
      const read = this.prepared === undefined ? input.read(this.message, this, this.attributes) : this.prepared.data;
      const result = andThen(read, (data) =>
        data === null && input.onReceive ? undefined : logic.process(data, this),
      );
      // What the logic started may yet fail, and then its result must not have gone anywhere.
      const done = andThen(result, (data) =>
        this.tasks === undefined ? this.finish(data) : this.settle().then(() => this.finish(data)),
      );
      return isThenable(done) || this.tasks !== undefined ? this.conclude(done) : this.succeed();
    } catch (error) {
      return this.fail(error);
    }
  }

  private async conclude(done: unknown): Promise<Result> {
    try {
      await done;
      await this.settle();
      if (this.statements === undefined) return this.succeed();
      const result = await this.statements.conclude(this.succeed());
      this.hopeless = result.failure?.kind === 'protocol';
      return result.failure ? { ...result, failure: { ...result.failure, attempts: this.number } } : result;
    } catch (error) {
      return this.fail(error);
    }
  }

  private succeed(): Result {
    this.over = true;
    return { sends: this.sends, reply: this.reply, empty: this.empty, delivered: this.delivered };
  }

  private async fail(error: unknown): Promise<Result> {
    await this.settle().catch(() => undefined);
    this.over = true;
    const failure = failureOf(error, this.number);
    const misfit = error instanceof Misfit;
    this.hopeless = misfit || failure.kind === 'protocol' || failure.step === 'format';
    return { sends: NOTHING, failure: misfit ? { ...failure, kind: 'protocol' } : failure, delivered: this.delivered };
  }

  private start(work: () => unknown): Promise<unknown> {
    const task = Task.of(
      new Promise((resolve) => {
        if (this.over) throw new Error('the message is already done. Await what the script starts');
        resolve(work());
      }),
    );
    if (this.over)
      this.logger.error(
        `A script used the ctx of message ${String(this.attributes.MID)} after it was done. Nothing was sent.`,
      );
    else (this.tasks ??= []).push(task);
    return task;
  }

  /** Waits for all that the logic started, and throws an error that the logic did not see. */
  private async settle(): Promise<void> {
    let unseen: { error: unknown } | undefined;
    for (let task = this.tasks?.shift(); task !== undefined; task = this.tasks?.shift()) {
      const ended = await task.ended;
      if (!task.observed) unseen ??= ended;
    }
    if (unseen !== undefined) throw unseen.error;
  }

  private finish(data: unknown): unknown {
    const { forwards, logic, responder } = this.handler.plan;
    // JSON's null is a message like any other, unless a script gives it.
    if (data === undefined || (data === null && logic.scripted)) return undefined;
    if (responder === undefined) return forwards ? this.sendTo('output', data, false) : undefined;
    return andThen(this.replyWith(responder, data), () => (forwards ? this.sendTo('output', data, false) : undefined));
  }

  private replyWith(responder: string, data: unknown): unknown {
    const { MID = '', FMT } = this.message.attributes;
    const { REPLY_TO, ...attributes }: Attributes = { ...this.attributes, CID: MID };
    if (FMT !== undefined && !this.handler.plan.logic.raw && this.prepared === undefined) attributes.FMT = FMT;
    if (responder !== 'input') return this.sendTo(responder, data, false, attributes);
    this.empty = false;
    return andThen(
      this.handler.input.write(data, this, attributes),
      (reply) => (this.reply = reply as FlowMessage | undefined),
    );
  }

  private sendTo(name: string, data: unknown, wantsReply = true, attributes?: Attributes): unknown {
    const stage = stageNamed(this.handler.outputs, name, 'output');
    this.empty = false;
    return andThen(stage.write(data, this, attributes), (written) => {
      const message = written as FlowMessage | undefined;
      if (message === undefined) return undefined;
      this.distinguish(name, message.attributes);
      setAttributes(message.attributes, stage.settings);
      if (this.job.immediate.includes(name)) return this.sendNow(name, stage, message, wantsReply);
      this.sends.push([name, message]);
      return undefined;
    });
  }

  /** A receiver that drops repeats by `MID` must not take a second message for one. */
  private distinguish(output: string, attributes: Attributes): void {
    const earlier = this.sentTo?.filter((name) => name === output).length ?? 0;
    (this.sentTo ??= []).push(output);
    if (earlier > 0 && attributes.MID === this.message.attributes.MID)
      attributes.MID = this.handler.input.midOfPart(this.message, earlier + 1);
  }

  private async sendNow(name: string, stage: Stage, message: FlowMessage, wantsReply: boolean): Promise<unknown> {
    const { reply, error, final } = await this.handler.port.send(this.ticket, name, message);
    this.delivered ||= final;
    if (error !== undefined) {
      const cause = new ServiceError(error.kind, error.message, { delivered: error.delivered });
      throw Object.assign(new StepError('send', cause), { kind: cause.kind, delivered: cause.delivered });
    }
    if (reply === undefined || !wantsReply) return undefined;
    if (this.handler.plan.logic.raw) this.takeForm(reply.attributes);
    return stage.read(reply, this, {}, true);
  }

  /** Bytes that are passed on are in the form that their sender gave. */
  private takeForm({ FMT, ENCODING }: Attributes): void {
    delete this.attributes.FMT;
    delete this.attributes.ENCODING;
    Object.assign(this.attributes, FMT && { FMT }, ENCODING && { ENCODING });
  }

  private async receiveFrom(name: string): Promise<unknown> {
    const stage = stageNamed(this.handler.inputs, name, 'input');
    const { port } = this.handler;
    for (
      let message = await port.receive(this.ticket, name);
      message;
      message = await port.receive(this.ticket, name)
    ) {
      try {
        // Not awaited: only a message that cannot be read throws here, and it would fail every later one in its place.
        return stage.read(message, this, {});
      } catch (error) {
        await port.reject(this.ticket, name, message.attributes.MID ?? '', failureOf(error, 1));
      }
    }
    return undefined;
  }

  private call(service: ServiceRef, data: unknown, options?: RequestOptions): Promise<unknown> {
    const { host, port } = this.handler;
    return trackedRequest(host, [service, data, options], {
      leaving: () => port.noteRequest(this.ticket),
      mayHaveRun: () => (this.delivered = true),
    });
  }
}

function stageNamed(stages: ReadonlyMap<string, Stage>, name: string, role: string): Stage {
  const stage = stages.get(name);
  if (stage !== undefined) return stage;
  const hint = stages.size === 0 ? `Name it in ${role}s.` : suggest(name, [...stages.keys()]);
  throw new Misfit(`the flow has no ${role} named ${name}. ${hint}`);
}
