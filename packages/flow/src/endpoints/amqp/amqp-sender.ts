import type { Logger } from '@prosa/core';
import type { FlowMessage } from '../../message';
import type { Sender } from '../broker/broker-output';
import { Session } from '../broker/link';
import { isShort } from './amqp-messages';
import type { AmqpSettings } from './amqp-settings';
import { AmqpWire } from './amqp-wire';

/** Messages that wait for their confirms at once. */
const WINDOW = 1000;

/** Sends to a queue, or publishes to an exchange. */
export class AmqpSender extends Session implements Sender {
  private readonly wire: AmqpWire;
  private readonly name: string;
  private returned = 0;
  private warned = false;

  constructor(
    private readonly settings: AmqpSettings,
    private readonly publishes: boolean,
    private readonly logger: Logger,
  ) {
    super();
    this.wire = new AmqpWire(this, settings, logger);
    this.name = settings.place().name;
  }

  open(): Promise<void> {
    const { wire, name } = this;
    return wire.open(() => {
      wire.channel.on('return', () => this.returned++);
      return this.publishes ? wire.needExchange(name) : wire.needQueue(name);
    });
  }

  async send(messages: FlowMessage[]): Promise<void> {
    const { settings, name, publishes } = this;
    const window = messages.slice(0, WINDOW);
    let [left, good] = [window.length, window.length];
    let failure: Error | undefined;
    this.returned = 0;
    await new Promise<void>((resolve) => {
      window.forEach((message, index) => {
        const key = publishes ? (settings.routingKey ?? message.attributes.KEY ?? '') : name;
        this.wire.publish([publishes ? name : '', key], message, { mandatory: true }, (error) => {
          if (error !== undefined && index < good) [good, failure] = [index, error];
          if (--left === 0) resolve();
        });
      });
    });
    // The broker returns a message that no queue took, and then confirms it.
    const nowhere = this.returned > 0;
    if (nowhere && !publishes) throw new Error(`the queue ${name} is gone`);
    if (nowhere && !this.warned)
      this.logger.warn(`${settings.url} has no subscription for some messages, so they go nowhere`);
    this.warned = nowhere;
    messages.splice(0, good);
    if (failure !== undefined) throw failure;
  }

  check(message: FlowMessage): void {
    const { KEY } = message.attributes;
    if (this.publishes && this.settings.routingKey === undefined && KEY && !isShort(KEY))
      throw new Error('its KEY has more than the 255 bytes of a routing key');
    this.wire.check(message);
  }

  protected hangUp(wasLive: boolean): Promise<void> {
    return this.wire.close(wasLive);
  }
}
