import { ServiceError } from '@prosa/core';
import type { EndpointUse, FlowOutput } from '../endpoints/endpoint';
import { openOutput } from '../endpoints/open-endpoint';
import type { FlowMessage } from '../message';
import { pause } from '../pause';
import { reasonOf } from '../reason';
import { EndpointError } from './endpoint-error';
import type { FlowHost } from './handler';
import type { PlannedEndpoint } from './plan';
import type { Failure, Result, Sent } from './work';

/** Milliseconds before an endpoint is opened again, unless its `autoRecycle` is `immediate`. */
export const REOPEN_PAUSE = 1000;

/** Why an output would not take one of the sends, if so. */
export function checkSends(sinks: ReadonlyMap<string, Sink>, sends: Result['sends']): Failure | undefined {
  try {
    for (const [name, message] of sends) sinks.get(name)?.output.check?.(message);
    return undefined;
  } catch (error) {
    return { step: 'send', cause: reasonOf(error), kind: 'internal', attempts: 1 };
  }
}

/** An output of a running flow. */
export class Sink {
  output!: FlowOutput;
  private turn: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly host: FlowHost,
    readonly planned: PlannedEndpoint,
    private readonly use: Omit<EndpointUse, 'mode'>,
  ) {}

  /** Whether it takes each message as the logic sends it, and not at the commit. */
  get immediate(): boolean {
    return this.output.send === undefined || this.planned.settings.txn === 'NONTXN';
  }

  async open(repeatable = this.use.repeatable): Promise<this> {
    const { settings, mode, scheme } = this.planned;
    const use = { ...this.use, mode, repeatable };
    this.output = await EndpointError.around(
      settings,
      () => scheme?.openOutput?.(settings, use) ?? openOutput(this.host.injector, settings, use),
    );
    return this;
  }

  async finish(): Promise<void> {
    await EndpointError.around(this.planned.settings, () => this.output.finish?.());
  }

  async close(): Promise<void> {
    await EndpointError.around(this.planned.settings, () => this.output.close());
  }

  /** Resolves once the messages are durable. Calls take turns. */
  send(messages: readonly FlowMessage[]): Promise<void> {
    const sending = this.turn.then(() => this.sendOrReopen(messages));
    // After a failure nothing more is written, so that no later message passes an earlier one.
    this.turn = sending;
    return sending;
  }

  /** It rejects only if the endpoint has failed. */
  async sendNow(message: FlowMessage): Promise<Sent> {
    const { output } = this;
    try {
      output.check?.(message);
    } catch (error) {
      return { error: { kind: 'protocol', message: reasonOf(error), delivered: false }, final: false };
    }
    if (output.request === undefined) return this.send([message]).then(() => ({ final: true }));
    try {
      return { reply: await output.request(message), final: !output.idempotent };
    } catch (error) {
      if (!(error instanceof ServiceError)) throw new EndpointError(this.planned.settings, error);
      const { kind, message: text, delivered } = error;
      return { error: { kind, message: text, delivered }, final: delivered && !output.idempotent };
    }
  }

  private async sendOrReopen(messages: readonly FlowMessage[]): Promise<void> {
    const { settings } = this.planned;
    for (let attempt = 1; ; attempt++) {
      try {
        if (attempt > 1) await this.open(false);
        await EndpointError.around(settings, () => this.write(messages));
        return;
      } catch (error) {
        const { autoRecycle } = settings;
        if (autoRecycle === 'never' || (error as EndpointError).lasting || attempt >= this.host.settings.maxAttempts)
          throw error;
        this.host.ctx.logger.warn(`${reasonOf(error)}. Opening it again`);
        await this.close().catch(() => undefined);
        if (!(await pause(autoRecycle === 'next' ? REOPEN_PAUSE : 0, this.host.stopping))) throw error;
      }
    }
  }

  private async write(messages: readonly FlowMessage[]): Promise<void> {
    const { output } = this;
    if (output.send !== undefined) await output.send(messages);
    else for (const message of messages) await output.request?.(message);
  }
}
