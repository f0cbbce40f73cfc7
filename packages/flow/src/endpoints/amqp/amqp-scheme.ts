import { ProcContext } from '@prosa/core';
import { BrokerConsumer } from '../broker/broker-inputs';
import { brokerOutput } from '../broker/broker-output';
import { Link } from '../broker/link';
import type { EndpointScheme, EndpointUse, FlowInput, FlowOutput } from '../endpoint';
import { Scheme } from '../schemes';
import { AmqpFeed, type Origin } from './amqp-feed';
import { AmqpCaller, amqpRequester } from './amqp-requester';
import { AmqpSender } from './amqp-sender';
import { AmqpSettings } from './amqp-settings';

/** RabbitMQ's queues and exchanges. It cannot browse: to look at a message counts as a delivery, and may dead-letter it. */
@Scheme({
  names: ['amqp', 'amqps'],
  settings: AmqpSettings,
  inputModes: ['consumer', 'responder', 'subscriber'],
  outputModes: ['producer', 'requester', 'publisher'],
  needsInputMode: true,
})
export class AmqpScheme implements EndpointScheme<AmqpSettings> {
  constructor(private readonly ctx: ProcContext) {}

  async openInput(settings: AmqpSettings, { flow, mode }: EndpointUse): Promise<FlowInput> {
    const { ctx } = this;
    const { name } = settings.place();
    const responds = mode === 'responder';
    const origin: Origin =
      mode === 'subscriber'
        ? { queue: `${name}@${settings.subscription ?? flow}`, exchange: name }
        : { queue: name, responds };
    const link = await new Link(ctx, settings, () => new AmqpFeed(settings, origin, ctx.logger)).open();
    return new BrokerConsumer(link, settings.deadLetters(origin.queue), { responds });
  }

  async openOutput(settings: AmqpSettings, { mode }: EndpointUse): Promise<FlowOutput> {
    const { ctx } = this;
    if (mode !== 'requester')
      return brokerOutput(
        await new Link(ctx, settings, () => new AmqpSender(settings, mode === 'publisher', ctx.logger)).open(),
      );
    if (settings.inputDestination === settings.place().name)
      throw new Error('would take its replies for requests. Name another inputDestination');
    return amqpRequester(await new Link(ctx, settings, () => new AmqpCaller(settings, ctx.logger)).open());
  }
}
