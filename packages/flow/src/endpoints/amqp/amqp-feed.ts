import { type Logger, ProcError, ServiceError } from '@prosa/core';
import type { Message } from 'amqplib';
import type { FlowMessage } from '../../message';
import { atMost } from '../../pause';
import { Feed } from '../broker/feed';
import { toReply } from '../replies';
import { fromAmqp, isShort } from './amqp-messages';
import type { AmqpSettings } from './amqp-settings';
import { AmqpWire } from './amqp-wire';

/** Where a consumer's messages wait. */
export interface Origin {
  readonly queue: string;
  /** For a subscriber: what its queue is bound to. */
  readonly exchange?: string;
  /** For a responder. */
  readonly responds?: boolean;
}

/** Consumes a queue, and answers its requests. */
export class AmqpFeed extends Feed<Message> {
  private readonly wire: AmqpWire;
  /** The replies, by their request. Each gives nothing once it is dealt with, or else what went wrong. */
  private readonly replies = new WeakMap<Message, Promise<unknown>>();
  private readonly unconfirmed = new Set<Promise<unknown>>();
  private ownReplyQueue: Promise<void> | undefined = undefined;

  constructor(
    private readonly settings: AmqpSettings,
    private readonly origin: Origin,
    private readonly logger: Logger,
  ) {
    super();
    this.wire = new AmqpWire(this, settings, logger);
  }

  open(): Promise<void> {
    const { wire, settings } = this;
    const { queue, exchange } = this.origin;
    return wire.open(async () => {
      await wire.needQueue(queue);
      if (exchange !== undefined && settings.create) {
        await wire.needExchange(exchange);
        await wire.bind(queue, exchange, settings.routingKey ?? '#');
      }
      await wire.channel.prefetch(settings.prefetch);
      await wire.channel.consume(queue, (delivery) => {
        if (delivery === null) this.lose(new Error(`the broker cancelled the consumer of ${queue}`));
        else this.add(fromAmqp(delivery), delivery);
      });
    });
  }

  /** A flow that holds a whole window, as one that skips does, would wait for ever. A get is outside the window. */
  override async want(): Promise<void> {
    if (this.held.size < this.settings.prefetch) return;
    const delivery = await this.wire.channel.get(this.origin.queue);
    if (delivery !== false) this.add(fromAmqp(delivery), delivery);
  }

  /** Asked twice, because the first answer may overtake deliveries that have left the queue. */
  async isDrained(): Promise<boolean> {
    const isEmpty = async (): Promise<boolean> =>
      (await this.wire.channel.checkQueue(this.origin.queue)).messageCount === 0;
    return (await isEmpty()) && isEmpty();
  }

  override reply(request: FlowMessage, outcome: FlowMessage | ServiceError | undefined): void {
    const { REPLY_TO } = request.attributes;
    const delivery = this.held.get(request);
    const awaited = isShort(REPLY_TO);
    if (!awaited && (outcome === undefined || outcome instanceof ServiceError)) return;
    if (delivery === undefined && this.settings.txn !== 'NONTXN') return;
    const target = ['', awaited ? REPLY_TO : `${this.origin.queue}.REPLY`] as const;
    const send = async (): Promise<void> => {
      if (!awaited) await (this.ownReplyQueue ??= this.wire.needQueue(target[1]));
      const reply = this.fitted(request, outcome);
      const error = await new Promise<Error | undefined>((resolve) => this.wire.publish(target, reply, {}, resolve));
      if (error === undefined) return;
      // The request has run. To give it back would run it again for as long as its caller's queue is full.
      if (!awaited || !(error instanceof ProcError) || this.ended.aborted) throw error;
      this.logger.warn(`${target[1]} refused the reply to ${String(request.attributes.MID)}, so its caller has none`);
    };
    const confirmed = send()
      .catch((error: unknown) => {
        this.lose(error);
        return error;
      })
      .finally(() => this.unconfirmed.delete(confirmed));
    this.unconfirmed.add(confirmed);
    if (delivery !== undefined) this.replies.set(delivery, confirmed);
  }

  protected override async settle(deliveries: readonly Message[]): Promise<boolean> {
    const replies = this.origin.responds ? deliveries.flatMap((each) => this.replies.get(each) ?? []) : [];
    if (replies.length > 0)
      for (const trouble of await Promise.all(replies)) if (trouble instanceof ProcError) throw trouble;
    if (this.ended.aborted) return false;
    const last = deliveries.reduce((a, b) => (a.fields.deliveryTag > b.fields.deliveryTag ? a : b));
    const [oldest] = this.held.values();
    // Another round may be waiting for its replies, and its deliveries are not among the held.
    const together = !this.origin.responds && (oldest?.fields.deliveryTag ?? Infinity) > last.fields.deliveryTag;
    for (const delivery of together ? [last] : deliveries) this.wire.channel.ack(delivery, together);
    return true;
  }

  protected async hangUp(wasLive: boolean): Promise<void> {
    if (wasLive) await atMost(this.settings.connectTimeout, Promise.all(this.unconfirmed));
    await this.wire.close(wasLive);
  }

  /** A reply that AMQP cannot carry would fail at each delivery of its request. */
  private fitted(request: FlowMessage, outcome: FlowMessage | ServiceError | undefined): FlowMessage {
    const reply = toReply(request, outcome);
    try {
      this.wire.check(reply);
      return reply;
    } catch (error) {
      const text = `The reply cannot be sent: ${(error as Error).message}.`;
      return toReply(request, new ServiceError('internal', text, { delivered: true }));
    }
  }
}
