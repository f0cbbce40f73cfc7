import type { Socket } from 'node:net';
import { listen, type Listener, ProcContext } from '@prosa/core';
import type { EndpointScheme, EndpointUse, FlowInput, FlowOutput } from '../endpoint';
import { Scheme } from '../schemes';
import { FrameForm } from './frame-form';
import { LinkPool } from './link-pool';
import { NetInput } from './net-input';
import { producerOn, requesterOn } from './net-outputs';
import { NetsSettings } from './net-settings';
import { listenerAt } from './socket-places';

/** A TCP server: it takes the frames of all its clients, or sends to the one that has been there longest. */
@Scheme({
  names: ['nets'],
  settings: NetsSettings,
  inputModes: ['consumer', 'responder'],
  outputModes: ['producer', 'requester'],
  ignoresInputMode: true,
})
export class NetsScheme implements EndpointScheme<NetsSettings> {
  constructor(private readonly ctx: ProcContext) {}

  async openInput(settings: NetsSettings, use: EndpointUse): Promise<FlowInput> {
    const { logger, shutdown$ } = this.ctx;
    const input = new NetInput(settings, use, logger, (reason, peer) => {
      if (reason !== undefined) logger.warn(`The connection of ${peer} has ended: ${reason}`);
    });
    const listener = await this.listen(settings, (socket) => input.add(socket));
    const watch = shutdown$.subscribe(() => {
      listener.stopAccepting();
      input.stop();
    });
    return {
      receive: (max, wait, signal) => input.receive(max, wait, signal),
      reply: (request, outcome) => input.reply(request, outcome),
      acknowledge: (messages) => input.acknowledge(messages),
      async close(): Promise<void> {
        watch.unsubscribe();
        listener.stopAccepting();
        await input.close();
        await listener.close();
      },
      batch: input.batch,
      // Nobody would send again the frames that were read before a shutdown.
      drains: true,
    };
  }

  async openOutput(settings: NetsSettings, { mode }: EndpointUse): Promise<FlowOutput> {
    const form = new FrameForm(settings);
    const pool = new LinkPool(form.framing, mode === 'requester');
    const listener = await this.listen(settings, (socket) => pool.add(socket));
    const output = mode === 'requester' ? requesterOn(pool, form, settings) : producerOn(pool, form);
    // A requester's wait has its timeout, unless that is -1.
    const waitsForEver = mode !== 'requester' || settings.timeout === -1;
    const watch = this.ctx.shutdown$.subscribe(() => {
      if (waitsForEver) pool.stopWaiting('the flow is stopping, and no client is there to take its messages');
    });
    return {
      ...output,
      async close(): Promise<void> {
        watch.unsubscribe();
        listener.stopAccepting();
        try {
          await output.close();
        } finally {
          await listener.close();
        }
      },
    };
  }

  private listen(settings: NetsSettings, onConnection: (socket: Socket) => void): Promise<Listener> {
    return listen(listenerAt(settings.socketUrl(), settings), { logger: this.ctx.logger, onConnection });
  }
}
