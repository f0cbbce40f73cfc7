import type { Socket } from 'node:net';
import type { Logger } from '@prosa/core';
import type { FlowMessage } from '../../message';
import type { EndpointUse, FlowInput } from '../endpoint';
import { Arrivals, type Outcome } from './arrivals';
import { FrameForm } from './frame-form';
import { InputLink, type InputParts } from './input-link';
import type { NetSettings } from './net-settings';

/** Frames from any number of connections. */
export class NetInput implements FlowInput {
  readonly batch = 1000;
  private readonly links = new Set<InputLink>();
  private readonly parts: InputParts;
  private stopped = false;

  constructor(settings: NetSettings, use: EndpointUse, logger: Logger, onEnd: InputParts['onEnd']) {
    this.parts = {
      arrivals: new Arrivals(settings, use),
      form: new FrameForm(settings),
      logger,
      responds: use.mode === 'responder',
      skipsUnanswered: settings.unanswered === 'skip',
      onEnd,
    };
  }

  add(socket: Socket): void {
    if (this.stopped) {
      socket.destroy();
      return;
    }
    const link = new InputLink(socket, this.parts);
    this.links.add(link);
    void link.closed.then(() => this.links.delete(link));
  }

  /** Reads no more. The frames that were read are still given out, and then the failure is thrown. */
  stop(failure?: Error): void {
    this.stopped = true;
    for (const link of this.links) link.stop();
    this.parts.arrivals.end(failure);
  }

  receive(max: number, wait: number, signal: AbortSignal): Promise<FlowMessage[] | undefined> {
    return this.parts.arrivals.receive(max, wait, signal);
  }

  reply(request: FlowMessage, outcome: Outcome): void {
    this.parts.arrivals.reply(request, outcome);
  }

  acknowledge(messages: readonly FlowMessage[]): void {
    this.parts.arrivals.acknowledge(messages);
  }

  async close(): Promise<void> {
    const { arrivals, logger } = this.parts;
    this.stop();
    if (arrivals.size > 0) logger.warn(`Closing with ${arrivals.size} frames that the flow has not taken`);
    const closing = [...this.links].map((link) => link.close());
    arrivals.close();
    await Promise.all(closing);
  }
}
