import { randomUUID } from 'node:crypto';
import { ProcContext } from '@prosa/core';
import { BrokerBrowser, BrokerConsumer } from '../broker/broker-inputs';
import { brokerOutput } from '../broker/broker-output';
import { Link } from '../broker/link';
import type { EndpointScheme, EndpointUse, FlowInput, FlowOutput } from '../endpoint';
import { Scheme } from '../schemes';
import { KafkaFeed, type Reader } from './kafka-feed';
import { KafkaSender } from './kafka-sender';
import { KafkaSettings } from './kafka-settings';

/** Kafka's topics. */
@Scheme({
  names: ['kafka'],
  settings: KafkaSettings,
  inputModes: ['shared-browser', 'browser', 'consumer', 'subscriber'],
  outputModes: ['producer', 'publisher'],
})
export class KafkaScheme implements EndpointScheme<KafkaSettings> {
  constructor(private readonly ctx: ProcContext) {}

  async openInput(settings: KafkaSettings, { flow, mode }: EndpointUse): Promise<FlowInput> {
    const { ctx } = this;
    const topic = settings.place().name;
    const subscription = mode === 'subscriber' ? `@${settings.subscription ?? flow}` : '';
    const group = settings.group ?? `prosa.${topic}${subscription}`;
    // The library reads only as a member of a group. One that commits nothing is forgotten when it leaves.
    const reader: Reader = mode.endsWith('browser')
      ? { flow, group: `${group}.${randomUUID()}`, seen: new Map() }
      : { flow, group };
    const link = await new Link<KafkaFeed>(
      ctx,
      settings,
      (lost) => new KafkaFeed(settings, reader, ctx.logger, lost),
    ).open();
    return reader.seen
      ? new BrokerBrowser(link)
      : new BrokerConsumer(link, settings.deadLetters(topic), { sequential: true });
  }

  async openOutput(settings: KafkaSettings, { flow }: EndpointUse): Promise<FlowOutput> {
    const { ctx } = this;
    return brokerOutput(await new Link(ctx, settings, () => new KafkaSender(settings, flow, ctx.logger)).open());
  }
}
