import {
  AckPolicy,
  type ConsumerInfo,
  JetStreamApiCodes,
  JetStreamApiError,
  RetentionPolicy,
} from '@nats-io/jetstream';
import { createInbox, millis, type Msg, nanos, type Subscription } from '@nats-io/transport-node';
import type { FlowMessage } from '../../message';
import { pauseOrWake } from '../../pause';
import { Feed } from '../broker/feed';
import { refusal } from '../broker/link';
import { fromNats } from './jetstream-messages';
import { largestPull, type Pull, PULL_LIFE } from './jetstream-pull';
import type { JetStreamSettings } from './jetstream-settings';
import { JetStreamWire, verdictOn } from './jetstream-wire';

/** Acknowledgements that the next connection repeats. They get no answer, and to repeat one does no harm. */
const REPEATED = 1000;
const NO_MESSAGES = 404;
const PROBE = JSON.stringify({ batch: 1, no_wait: true });

/** Which durable consumer a feed pulls from. */
export interface Durable {
  readonly name: string;
  readonly subscribes: boolean;
  /** What the server shows for the connection. */
  readonly client: string;
}

/**
 * Pulls from a durable consumer. A receipt is the subject of an acknowledgement. The library's own iterators are not
 * used: they cannot tell that nothing is left, and what is on its way as they stop would wait out `ack_wait`.
 */
export class JetStreamFeed extends Feed<string> {
  private readonly wire: JetStreamWire;
  private readonly inbox = createInbox();
  private deliveries: Subscription | undefined = undefined;
  private next = '';
  private largest!: Pull;
  /** The number of the latest pull, and how many messages it may still bring. */
  private pull = { number: 0, owed: 0, at: 0 };
  private drained = false;
  /** What the server may not have heard: the latest acknowledgements, and all since it went away. */
  private unheard: string[] = [];
  private lastReceipt: string | undefined = undefined;
  private heir: JetStreamFeed | undefined = undefined;
  private keepAlive: NodeJS.Timeout | undefined = undefined;

  constructor(
    private readonly settings: JetStreamSettings,
    private readonly durable: Durable,
    private previous: JetStreamFeed | undefined,
  ) {
    super();
    this.wire = new JetStreamWire(this, settings);
  }

  async open(): Promise<void> {
    const { wire, durable } = this;
    await wire.open(
      durable.client,
      durable.subscribes ? RetentionPolicy.Interest : RetentionPolicy.Workqueue,
      async () => {
        const { config, stream_name: stream } = await this.findConsumer();
        this.next = `$JS.API.CONSUMER.MSG.NEXT.${stream}.${durable.name}`;
        this.largest = largestPull(config, wire.connection.info?.max_payload ?? 0);
        this.deliveries = wire.connection.subscribe(`${this.inbox}.*`, {
          callback: (error, msg) => (error === null ? this.hear(msg) : this.lose(verdictOn(error))),
        });
        this.keepAlive = setInterval(() => this.tell(this.held.values(), '+WPI'), millis(config.ack_wait ?? 0) / 3);
      },
    );
    this.ended.throwIfAborted();
    void wire.watchPermissions();
    this.inherit();
  }

  override take(max: number): FlowMessage[] {
    const messages = super.take(max);
    this.want();
    return messages;
  }

  override want(): void {
    const { prefetch } = this.settings;
    const { number, owed, at } = this.pull;
    // A pull is lost without a word when the consumer's leader changes.
    const isOpen = owed > 0 && performance.now() - at < PULL_LIFE + 1000;
    if (isOpen || this.arrived.length > prefetch / 2) return;
    const batch = Math.min(prefetch - this.arrived.length, this.largest.batch);
    this.pull = { number: number + 1, owed: batch, at: performance.now() };
    this.ask(JSON.stringify({ ...this.largest, batch }), this.pull.number);
  }

  /** The answer comes in line with the deliveries. */
  async isDrained(): Promise<boolean> {
    this.drained = false;
    this.ask(PROBE, 'probe');
    await pauseOrWake(this.settings.connectTimeout, [this.ended], this.wakers);
    return this.drained;
  }

  override acknowledge(messages: readonly FlowMessage[]): Promise<number> {
    return this.heir?.acknowledge(messages) ?? super.acknowledge(messages);
  }

  /** A receipt holds for any connection. */
  protected override settle(receipts: readonly string[]): boolean {
    if (!this.ended.aborted) {
      this.tell(receipts, '+ACK');
      if (this.unheard.length > 2 * REPEATED) this.unheard = this.unheard.slice(-REPEATED);
    }
    for (const receipt of receipts) this.unheard.push(receipt);
    this.lastReceipt = receipts.at(-1);
    return true;
  }

  protected async hangUp(wasLive: boolean): Promise<void> {
    clearInterval(this.keepAlive);
    const giveBack = async (): Promise<void> => {
      await this.deliveries?.drain();
      const left = [...this.held.values()];
      const last = left.pop();
      // This makes the server drop the open pull. Version 2.9 would spend the first message on it.
      if (last !== undefined) await this.findConsumer();
      this.tell(left, '-NAK');
      // The server answers once it has dealt with all before.
      if (last !== undefined) await this.wire.connection.request(last, '-NAK');
      else if (this.lastReceipt !== undefined) await this.wire.connection.request(this.lastReceipt, '+ACK');
    };
    await this.wire.close(wasLive ? giveBack : undefined);
  }

  /** Goes on where the lost connection stopped, so that its messages do not wait out `ack_wait`. */
  private inherit(): void {
    const { previous } = this;
    this.previous = undefined;
    if (previous === undefined) return;
    const isStored = (receipt: string): boolean => this.wire.reachesBackTo(Number(placeOf(receipt)[2]));
    if (![...previous.unheard, ...previous.held.values()].some(isStored)) return;
    this.unheard = previous.unheard;
    this.tell(this.unheard, '+ACK');
    for (const [message, receipt] of previous.held) this.held.set(message, receipt);
    this.arrived = [...previous.arrived];
    // What the flow finishes before the link has changed over.
    previous.heir = this;
  }

  private async findConsumer(): Promise<ConsumerInfo> {
    const { manager, stream, subject } = this.wire;
    const { name } = this.durable;
    const info = await manager.consumers.info(stream.config.name, name).catch((error: unknown) => {
      if (!(error instanceof JetStreamApiError && error.code === JetStreamApiCodes.ConsumerNotFound)) throw error;
      if (!this.settings.create)
        throw refusal(`the stream ${stream.config.name} has no consumer ${name}, and create is false`);
      if (this.durable.subscribes && stream.config.retention === RetentionPolicy.Workqueue)
        throw refusal(
          `the stream ${stream.config.name} is a work queue, which gives a message to one reader. Use mode=input`,
        );
      return manager.consumers.add(stream.config.name, {
        durable_name: name,
        filter_subject: subject,
        ack_policy: AckPolicy.Explicit,
        ack_wait: nanos(this.settings.ackWait),
        // Each copy of the flow bounds what it holds.
        max_ack_pending: -1,
      });
    });
    const { config } = info;
    const pullsWhole = config.deliver_subject === undefined && config.headers_only !== true;
    if (config.ack_policy === AckPolicy.Explicit && pullsWhole && this.wire.isOwn(config)) return info;
    throw refusal(
      `the consumer ${name} must pull whole messages of ${subject} alone, with explicit acknowledgements. Name another with durable`,
    );
  }

  private hear({ subject, reply, headers, data }: Msg): void {
    if (reply !== undefined && reply !== '') {
      this.pull.owed--;
      const place = (): string => placeOf(reply).join('-');
      this.add(fromNats(headers, data, place), reply);
      return;
    }
    const [status, why] = [headers?.code, headers?.description ?? ''];
    if (status === 503 || /deleted|shutdown/i.test(why))
      this.lose(new Error(`the consumer is gone: ${why || 'nobody answers'}`));
    else if (/exceeded maxrequest/i.test(why)) this.lose(new Error(`the consumer's limits have changed: ${why}`));
    else if (subject.endsWith(`.${this.pull.number}`)) this.pull.owed = 0;
    else if (subject.endsWith('.probe')) {
      this.drained = status === NO_MESSAGES;
      for (const wake of this.wakers) wake();
    }
  }

  private ask(request: string, about: string | number): void {
    if (!this.ended.aborted && !this.wire.connection.isClosed())
      this.wire.connection.publish(this.next, request, { reply: `${this.inbox}.${about}` });
  }

  private tell(receipts: Iterable<string>, word: '+ACK' | '-NAK' | '+WPI'): void {
    const { connection } = this.wire;
    const bytes = Buffer.from(word);
    if (!connection.isClosed()) for (const receipt of receipts) connection.publish(receipt, bytes);
  }
}

/** Reads `$JS.ACK.[domain.account.]stream.consumer.deliveries.sequence.its own sequence.time.pending`. */
function placeOf(receipt: string): [stream?: string, sequence?: string, milliseconds?: string] {
  const tokens = receipt.split('.');
  const [stream, , , sequence, , time] = tokens.slice(tokens.length > 9 ? 4 : 2);
  return [stream, sequence, time?.slice(0, -6)];
}
