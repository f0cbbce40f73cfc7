import { ProcContext } from '@prosa/core';
import { BrokerBrowser, BrokerConsumer } from '../broker/broker-inputs';
import { brokerOutput } from '../broker/broker-output';
import { Link } from '../broker/link';
import type { EndpointScheme, EndpointUse, FlowInput, FlowOutput } from '../endpoint';
import { Scheme } from '../schemes';
import { JetStreamFeed } from './jetstream-feed';
import { JetStreamReader } from './jetstream-reader';
import { JetStreamSender } from './jetstream-sender';
import { JetStreamSettings } from './jetstream-settings';
import { nameFor } from './jetstream-wire';

/** The subjects of NATS JetStream's streams. */
@Scheme({
  names: ['nats'],
  settings: JetStreamSettings,
  inputModes: ['shared-browser', 'browser', 'consumer', 'subscriber'],
  outputModes: ['producer', 'publisher'],
})
export class NatsScheme implements EndpointScheme<JetStreamSettings> {
  constructor(private readonly ctx: ProcContext) {}

  async openInput(settings: JetStreamSettings, { flow, mode }: EndpointUse): Promise<FlowInput> {
    const { ctx } = this;
    if (mode.endsWith('browser'))
      return new BrokerBrowser(
        await new Link<JetStreamReader>(ctx, settings, (lost) => new JetStreamReader(settings, flow, lost)).open(),
      );
    const subject = settings.place().name;
    const subscribes = mode === 'subscriber';
    const reader = subscribes ? `${subject}@${settings.subscription ?? flow}` : subject;
    const durable = { name: settings.durable ?? nameFor(reader), subscribes, client: flow };
    const link = await new Link<JetStreamFeed>(
      ctx,
      settings,
      (lost) => new JetStreamFeed(settings, durable, lost),
    ).open();
    // Under a wildcard, the dead letters would be read again.
    return new BrokerConsumer(link, settings.deadLetters(/[\s*>]/.test(reader) ? nameFor(reader) : reader));
  }

  async openOutput(settings: JetStreamSettings, use: EndpointUse): Promise<FlowOutput> {
    const { ctx } = this;
    return brokerOutput(await new Link(ctx, settings, () => new JetStreamSender(settings, use, ctx.logger)).open());
  }
}
