import type { EndpointUse, FlowInput } from '../endpoints/endpoint';
import { openInput } from '../endpoints/open-endpoint';
import type { FlowMessage } from '../message';
import { EndpointError } from './endpoint-error';
import type { FlowHost } from './handler';
import type { PlannedEndpoint } from './plan';
import { setAttributes } from './set-attributes';

/** An input of a running flow. */
export class Source {
  input!: FlowInput;
  /** What failed attempts gave back. */
  private readonly returned: FlowMessage[] = [];
  private turn: Promise<unknown> = Promise.resolve();
  private ended = false;

  constructor(
    private readonly host: FlowHost,
    readonly planned: PlannedEndpoint,
    private readonly use: Omit<EndpointUse, 'mode'>,
  ) {}

  /** Whether the commit acknowledges its messages. */
  get acknowledges(): boolean {
    return this.input.acknowledge !== undefined && this.planned.settings.txn !== 'NONTXN';
  }

  get browses(): boolean {
    return this.planned.mode.endsWith('browser') && this.input.acknowledge === undefined;
  }

  /** Whether a message that the flow leaves alone is still there for the next run. */
  get keeps(): boolean {
    return this.input.redelivers === true && (this.acknowledges || this.browses);
  }

  async open(): Promise<this> {
    const { settings, mode, scheme } = this.planned;
    const use = { ...this.use, mode };
    this.input = await this.guard(
      () => scheme?.openInput?.(settings, use) ?? openInput(this.host.injector, settings, use),
    );
    return this;
  }

  async reopen(): Promise<void> {
    await this.close();
    await this.open();
  }

  async close(): Promise<void> {
    await this.guard(() => this.input.close());
  }

  /** `passingOver` is for messages that the flow skips, which `NONTXN` must not remove. */
  async receive(
    max: number,
    wait: number,
    signal: AbortSignal,
    passingOver = false,
  ): Promise<FlowMessage[] | undefined> {
    const { settings } = this.planned;
    const messages = await this.guard(() => this.input.receive(max, wait, signal));
    if (!messages?.length) return messages;
    const discards = passingOver && !this.input.redelivers;
    if (discards && this.planned.mode === 'responder') {
      for (const message of messages) await this.guard(() => this.input.reply?.(message, undefined));
    }
    if (passingOver ? discards : settings.txn === 'NONTXN') await this.guard(() => this.input.acknowledge?.(messages));
    if (settings.attributes !== undefined) for (const { attributes } of messages) setAttributes(attributes, settings);
    return messages;
  }

  /** One message, for a script. Calls take turns. */
  take(): Promise<FlowMessage | undefined> {
    const taking = this.turn.then(() => this.returned.shift() ?? this.takeNew());
    this.turn = taking.catch(() => undefined);
    return taking;
  }

  giveBack(message: FlowMessage): void {
    this.returned.unshift(message);
  }

  /** Runs a call to the endpoint, and names the endpoint in its failure. */
  guard<T>(call: () => T | Promise<T>): Promise<T> {
    return EndpointError.around(this.planned.settings, call);
  }

  private async takeNew(): Promise<FlowMessage | undefined> {
    const { settings } = this.planned;
    const receive = (): Promise<FlowMessage[] | undefined> => this.receive(1, settings.patience(), this.host.stopping);
    if (this.ended && settings.autoRecycle === 'never') return undefined;
    if (this.ended) await this.reopen();
    let messages = await receive();
    if (messages === undefined && !this.ended && settings.autoRecycle === 'immediate')
      messages = await this.reopen().then(receive);
    this.ended = messages === undefined;
    // An empty answer would be taken for an empty input.
    if (messages?.length === 0 && this.host.stopping.aborted) throw new Error('the flow is stopping');
    return messages?.[0];
  }
}
