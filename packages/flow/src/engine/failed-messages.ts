import { join } from 'node:path';
import { dataFolder } from '../data-folder';
import { modeOf, readEndpoint } from '../endpoints/read-endpoint';
import { showBytes } from '../logics/built-in-logics';
import { bytesOf, type FlowMessage } from '../message';
import type { FlowHost } from './handler';
import { setAttributes } from './set-attributes';
import { Sink } from './sink';
import type { Source } from './source';
import type { Failure } from './work';

/** Where a flow's failed messages go: its error output, or else the dead letters of its input. */
export class FailedMessages {
  private readonly deadLetters = new Map<Source, Promise<Sink>>();

  constructor(
    private readonly host: FlowHost,
    private readonly errorOutput: Sink | undefined,
  ) {}

  /** Undefined if the input still has the message, or tells its sender. Dead letters are opened on first use. */
  async sink(source: Source): Promise<Sink | undefined> {
    const { host } = this;
    const flow = host.ctx.name;
    const { deadLetters = `dir:${join(dataFolder(), 'dead-letters', encodeURIComponent(flow))}` } = source.input;
    if (this.errorOutput !== undefined) return this.errorOutput;
    if (deadLetters === false || (source.browses && source.input.redelivers)) return undefined;
    if (!this.deadLetters.has(source)) {
      const isFolder = typeof deadLetters === 'string' && deadLetters.startsWith('dir:');
      // The URL is set afterwards, because a folder's name may hold what reads as a parameter.
      const settings = isFolder ? readEndpoint('dir:.').with({ url: deadLetters }) : readEndpoint(deadLetters);
      this.deadLetters.set(
        source,
        new Sink(host, { settings, mode: modeOf(settings, 'output') }, { flow, errors: true }).open(),
      );
    }
    return this.deadLetters.get(source);
  }

  /** The message with its original bytes, in the form that the sink can keep. One that is `final` needs no other form. */
  describe(
    sink: Sink,
    message: FlowMessage,
    { step, cause, attempts }: Failure,
    delivered: boolean,
    final: boolean,
  ): FlowMessage {
    const { settings } = sink.planned;
    const flow = this.host.ctx.name;
    const attributes = {
      ...message.attributes,
      ERROR_FLOW: flow,
      ERROR_STEP: step,
      ERROR_CAUSE: cause,
      ERROR_ATTEMPTS: String(attempts),
      ERROR_DELIVERED: String(delivered),
    };
    setAttributes(attributes, settings);
    if (sink.output.keepsAttributes || settings.format === 'RAW') return { attributes, body: message.body };
    if (final) return { attributes: { ...attributes, FMT: 'JSONL' }, body: message.body };
    const record = {
      version: 1,
      flow,
      step,
      cause,
      attempts,
      delivered,
      attributes: message.attributes,
      ...showBytes(bytesOf(message)),
    };
    const { ENCODING, ...rest }: FlowMessage['attributes'] = attributes;
    return { attributes: { ...rest, FMT: 'JSONL' }, body: JSON.stringify(record) };
  }

  async close(): Promise<void> {
    for (const opening of this.deadLetters.values()) await (await opening.catch(() => undefined))?.close();
  }
}
