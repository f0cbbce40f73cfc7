import { Socket } from 'node:net';
import { FramedSocket, type FramingSettings } from '@prosa/core';
import { bytesOf, type FlowMessage } from '../../message';
import { reasonOf } from '../../reason';
import type { NetSettings } from './net-settings';

const ignore = (): undefined => undefined;

/** How the messages of one endpoint become frames. */
export class FrameForm {
  readonly framing: FramingSettings;
  private readonly delimiter: Buffer | undefined;
  /** It is closed, so it frames and sends nothing. */
  private readonly trial: FramedSocket;

  constructor(settings: NetSettings) {
    const framing = (this.framing = settings.frames());
    this.delimiter = framing.delimiter === undefined ? undefined : Buffer.from(framing.delimiter);
    const handlers = { onFrame: ignore, onEnd: ignore, onDrain: ignore, onClose: ignore };
    this.trial = new FramedSocket(new Socket().destroy(), framing, handlers);
  }

  /** The body, less a delimiter at its end, which the framing puts back. */
  frameOf(message: FlowMessage): Buffer {
    const { delimiter } = this;
    const body = bytesOf(message);
    return delimiter?.equals(body.subarray(-delimiter.length)) ? body.subarray(0, -delimiter.length) : body;
  }

  /** The same, but it throws for a message that would not arrive as one frame. */
  checked(message: FlowMessage): Buffer {
    const frame = this.frameOf(message);
    if (frame.length === 0)
      throw new RangeError('an empty message cannot be sent: its peer would take it for a keep-alive');
    try {
      this.trial.send(frame);
    } catch (cause) {
      const splits = this.delimiter !== undefined && frame.includes(this.delimiter);
      const advice = splits ? '. Write it on one line, as format=JSONL does, or frame it by length' : '';
      throw new RangeError(`${reasonOf(cause)}${advice}`, { cause });
    }
    return frame;
  }
}
