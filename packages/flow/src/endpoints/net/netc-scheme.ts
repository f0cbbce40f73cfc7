import { connect, ProcContext } from '@prosa/core';
import type { EndpointScheme, EndpointUse, FlowInput, FlowOutput } from '../endpoint';
import { Scheme } from '../schemes';
import { FrameForm } from './frame-form';
import { type Dialer, LinkPool } from './link-pool';
import { NetInput } from './net-input';
import { producerOn, requesterOn } from './net-outputs';
import { NetcSettings } from './net-settings';
import { streamTo } from './socket-places';

/** A TCP client. As an input it ends when its peer closes. */
@Scheme({
  names: ['netc'],
  settings: NetcSettings,
  inputModes: ['consumer', 'responder'],
  outputModes: ['producer', 'requester'],
})
export class NetcScheme implements EndpointScheme<NetcSettings> {
  constructor(private readonly ctx: ProcContext) {}

  async openInput(settings: NetcSettings, use: EndpointUse): Promise<FlowInput> {
    const input: NetInput = new NetInput(settings, use, this.ctx.logger, (reason) =>
      input.stop(reason === undefined ? undefined : new Error(`the connection broke: ${reason}`)),
    );
    input.add(await connect(streamTo(settings.socketUrl(), settings)));
    return input;
  }

  async openOutput(settings: NetcSettings, { mode }: EndpointUse): Promise<FlowOutput> {
    const form = new FrameForm(settings);
    const stream = streamTo(settings.socketUrl(), settings);
    if (mode === 'requester') {
      const dialer: Dialer = { most: settings.maxConnections, dial: (signal) => connect(stream, { signal }) };
      return requesterOn(new LinkPool(form.framing, true, dialer), form, settings);
    }
    const pool = new LinkPool(form.framing, false);
    pool.add(await connect(stream));
    pool.stopWaiting('the peer has closed the connection. Set autoRecycle to connect again');
    return producerOn(pool, form);
  }
}
