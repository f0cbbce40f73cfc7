import { randomUUID } from 'node:crypto';
import { type Logger, ProcError, ServiceError } from '@prosa/core';
import type { Message } from 'amqplib';
import { type FlowMessage, withMid } from '../../message';
import { LONGEST_WAIT } from '../../pause';
import { reasonOf } from '../../reason';
import { type Link, Session } from '../broker/link';
import type { FlowOutput } from '../endpoint';
import { fromReply, REQUEST_TIMEOUT } from '../replies';
import { fromAmqp } from './amqp-messages';
import type { AmqpSettings } from './amqp-settings';
import { AmqpWire } from './amqp-wire';

const NEVER = new AbortController().signal;

/** Sends requests to a queue, and takes their replies from another. No request is ever sent twice. */
export class AmqpCaller extends Session {
  private readonly wire: AmqpWire;
  private readonly queue: string;
  private readonly waiting = new Map<string, (outcome: FlowMessage | Error) => void>();
  private replyQueue = '';

  constructor(
    private readonly settings: AmqpSettings,
    private readonly logger: Logger,
  ) {
    super();
    this.wire = new AmqpWire(this, settings, logger);
    this.queue = settings.place().name;
    this.ended.addEventListener('abort', () => {
      const text = `The link to ${this.queue} ended: ${reasonOf(this.ended.reason)}. The request may have run.`;
      for (const end of this.waiting.values()) end(new ServiceError('internal', text, { delivered: true }));
    });
  }

  open(): Promise<void> {
    const { wire, queue } = this;
    const { inputDestination } = this.settings;
    return wire.open(async () => {
      await wire.needQueue(queue);
      if (inputDestination !== undefined) await this.needUnused(inputDestination);
      this.replyQueue = inputDestination ?? (await wire.channel.assertQueue('', { exclusive: true })).queue;
      wire.channel.on('return', ({ properties }: Message) => {
        this.waiting.get(String(properties.correlationId))?.(
          new ServiceError('unreachable', `The queue ${queue} is gone.`),
        );
      });
      // Exclusive: a second requester on a named queue would take half of this one's replies.
      await wire.channel.consume(this.replyQueue, (reply) => this.take(reply), { noAck: true, exclusive: true });
    });
  }

  check(message: FlowMessage): void {
    this.wire.check(message);
  }

  /** `left` is the milliseconds that remain of `timeout`. */
  call({ attributes, body }: FlowMessage, left: number, timeout: number): Promise<FlowMessage> {
    const { queue, waiting } = this;
    const key = randomUUID();
    const request = { attributes: { ...attributes, REPLY_TO: this.replyQueue, REPLY_ID: key }, body };
    // The broker drops a request that is still queued when nobody waits for it any more.
    const expiration = left > LONGEST_WAIT ? undefined : Math.max(1, Math.floor(left));
    return new Promise((resolve, reject) => {
      const end = (outcome: FlowMessage | Error): void => {
        clearTimeout(timer);
        waiting.delete(key);
        if (outcome instanceof Error) reject(outcome);
        else resolve(outcome);
      };
      const giveUp = (): void => {
        const text = `${queue} gave no reply within ${timeout} ms. The request may have run.`;
        end(new ServiceError('timeout', text, { delivered: true }));
      };
      const timer = expiration === undefined ? undefined : setTimeout(giveUp, expiration);
      waiting.set(key, end);
      this.wire.publish(['', queue], request, { mandatory: true, expiration }, (error) => {
        // A refusal is not proof that no consumer got it.
        if (error instanceof ProcError) end(new ServiceError('overloaded', `${error.message}.`, { delivered: true }));
      });
    });
  }

  protected hangUp(wasLive: boolean): Promise<void> {
    return this.wire.close(wasLive);
  }

  /** A quorum queue ignores that a consumer is exclusive. */
  private async needUnused(queue: string): Promise<void> {
    await this.wire.needQueue(queue);
    const { consumerCount } = await this.wire.channel.checkQueue(queue);
    if (consumerCount > 0)
      throw new Error(`the queue ${queue} has a consumer, and a requester needs exclusive use of it`);
  }

  private take(reply: Message | null): void {
    if (reply === null) return this.lose(new Error(`the broker cancelled the consumer of ${this.replyQueue}`));
    const end = this.waiting.get(String(reply.properties.correlationId));
    const message = fromAmqp(reply);
    if (end !== undefined) end(message);
    else
      this.logger.warn(`${this.queue} replied to ${message.attributes.CID ?? 'a request'} after its request had ended`);
  }
}

export function amqpRequester(link: Link<AmqpCaller>): FlowOutput {
  const timeout = link.settings.patience() || REQUEST_TIMEOUT;
  const awaitLink = async (): Promise<AmqpCaller> => {
    try {
      return (await link.session(NEVER, Math.min(timeout, link.settings.reconnectTimeout))) as AmqpCaller;
    } catch (error) {
      if (error instanceof ProcError) throw error;
      throw new ServiceError('unreachable', 'The broker is away. The request did not run.', { cause: error });
    }
  };
  return {
    keepsAttributes: true,
    check: (message) => link.latest.check(message),
    async request(message): Promise<FlowMessage | undefined> {
      const began = performance.now();
      const caller = link.live ?? (await awaitLink());
      return fromReply(await caller.call(withMid(message), timeout - (performance.now() - began), timeout));
    },
    close: () => link.close(),
  };
}
