import { createHash } from 'node:crypto';
import { type JetStreamClient, RetentionPolicy } from '@nats-io/jetstream';
import type { Logger } from '@prosa/core';
import { bytesOf, type FlowMessage } from '../../message';
import type { Sender } from '../broker/broker-output';
import { refusal, Session } from '../broker/link';
import type { EndpointUse } from '../endpoint';
import { checkSize, toNatsHeaders } from './jetstream-messages';
import type { JetStreamSettings } from './jetstream-settings';
import { JetStreamWire, nameFor, verdictOn } from './jetstream-wire';

/** Messages that wait for the stream's answer at once. */
const WINDOW = 500;
/** And about how many bytes. From 2.11 on, a stream drops what comes while 128 MB wait for it. */
const WINDOW_BYTES = 16 * 2 ** 20;

/** Puts messages in a stream, and waits until it has stored each. */
export class JetStreamSender extends Session implements Sender {
  private readonly wire: JetStreamWire;
  private client!: JetStreamClient;
  private mostBytes = 0;
  private readonly scope: string;

  constructor(
    private readonly settings: JetStreamSettings,
    private readonly use: EndpointUse,
    private readonly logger: Logger,
  ) {
    super();
    this.wire = new JetStreamWire(this, settings);
    this.scope = nameFor(`${use.flow} ${this.wire.subject}`).slice(-12);
  }

  async open(): Promise<void> {
    const { wire, use, settings } = this;
    const publishes = use.mode === 'publisher';
    if (/[*>]/.test(wire.subject)) throw refusal('cannot send to a wildcard. Name one subject');
    await wire.open(use.flow, publishes ? RetentionPolicy.Interest : RetentionPolicy.Workqueue);
    const { config } = wire.stream;
    if (config.no_ack) throw refusal(`the stream ${config.name} has no_ack, so it would confirm nothing`);
    this.client = wire.manager.jetstream();
    this.mostBytes = Math.min(
      wire.connection.info?.max_payload ?? 0,
      config.max_msg_size > 0 ? config.max_msg_size : Infinity,
    );
    if (!(await wire.dropsAll())) return;
    const wayOut = use.errors ? 'name another error output' : 'use mode=publisher';
    if (!publishes)
      throw refusal(
        `the stream ${config.name} keeps messages only for its consumers, and has none for ${wire.subject}. Add one, or ${wayOut}`,
      );
    this.logger.warn(`${settings.url} has no subscription, so what is published goes nowhere`);
  }

  check(message: FlowMessage): void {
    checkSize(message, this.mostBytes);
  }

  async send(messages: FlowMessage[]): Promise<void> {
    const { subject } = this.wire;
    let bytes = 0;
    const window = messages
      .slice(0, WINDOW)
      .filter(({ body }, index) => (bytes += body.length) <= WINDOW_BYTES || index === 0);
    const outcomes = await Promise.allSettled(
      window.map((message) => {
        const headers = toNatsHeaders(message.attributes, this.idOf(message));
        return this.client.publish(subject, bytesOf(message), { headers });
      }),
    );
    const failed = outcomes.findIndex(({ status }) => status === 'rejected');
    const repeats = outcomes.filter((outcome) => outcome.status === 'fulfilled' && outcome.value.duplicate).length;
    if (repeats > 0)
      this.logger.warn(`${this.settings.url} has dropped ${repeats} of its messages as repeats, by their MID`);
    messages.splice(0, failed < 0 ? window.length : failed);
    if (failed >= 0) throw verdictOn((outcomes[failed] as PromiseRejectedResult).reason);
  }

  protected hangUp(): Promise<void> {
    return this.wire.close();
  }

  /**
   * One message passes many flows and subjects of a stream with one `MID`, so the id holds those too. A message that has
   * failed has none: its replay, and its next failure, are no repeats.
   */
  private idOf({ attributes: { MID = '', ERROR_FLOW } }: FlowMessage): string | undefined {
    if (!this.settings.deduplicate || ERROR_FLOW !== undefined) return undefined;
    const isPlain = /^[!-~]{1,200}$/.test(MID) && !/nats-/i.test(MID);
    return `${isPlain ? MID : createHash('sha256').update(MID).digest('hex')}@${this.scope}`;
  }
}
