import { ServiceError } from '@prosa/core';
import type { EndpointSettings } from '../endpoints/endpoint-settings';
import { type Codec, openCodec } from '../formats/codec';
import type { Format } from '../formats/format';
import type { FlowContext } from '../logics/logic';
import { loadScript, type Script } from '../logics/scripts';
import type { Attributes, FlowMessage } from '../message';
import { partMarkOf } from './part-mark';
import { StepError } from './step-error';

/** An endpoint as the logic sees it: how its messages are read and written, and its scripts. */
export class Stage {
  readonly onReceive: Script | undefined;
  private readonly partMark: string;
  private readonly onSend: Script | undefined;
  private readonly outputFormat: Format | undefined;

  private constructor(
    readonly settings: EndpointSettings,
    private readonly codec: Codec,
    private readonly raw: boolean,
  ) {
    const { onReceive, onSend } = settings;
    this.onReceive = onReceive === undefined ? undefined : loadScript(onReceive);
    this.onSend = onSend === undefined ? undefined : loadScript(onSend);
    this.outputFormat = settings.outputFormat();
    this.partMark = partMarkOf(settings.url);
  }

  static async open(settings: EndpointSettings, raw: boolean): Promise<Stage> {
    return new Stage(settings, await openCodec(settings), raw);
  }

  /** The data of a message, or a promise of it. It sets the `FMT` of `attributes` to the format that it found. */
  read(message: FlowMessage, ctx: FlowContext, attributes: Attributes, isReply = false): unknown {
    if (message.defect !== undefined) throw new StepError('receive', message.defect);
    let data: unknown;
    try {
      // A copy: the next attempt and the error output need the bytes as they came.
      data = this.raw ? Buffer.from(message.body) : this.parse(message, attributes, isReply);
    } catch (error) {
      throw new StepError('parse', error);
    }
    return this.onReceive === undefined ? data : this.hook('on_receive', this.onReceive, data, ctx);
  }

  /** The same with no script. */
  parse(message: FlowMessage, attributes: Attributes, isReply = false): unknown {
    const { data, format } = this.codec.parse(message, isReply);
    attributes.FMT = format;
    return data;
  }

  /** Undefined if `on_send` drops it. It owns `attributes`, which are by default a copy of the context's. */
  write(data: unknown, ctx: FlowContext, attributes?: Attributes): FlowMessage | Promise<FlowMessage | undefined> {
    if (this.onSend === undefined) return this.encode(data, attributes ?? { ...ctx.attributes });
    return this.hook('on_send', this.onSend, data, ctx).then((result) =>
      result === null ? undefined : this.encode(result, attributes ?? { ...ctx.attributes }),
    );
  }

  /** For an input: the `MID` of a further message that comes of one of its own. */
  midOfPart({ attributes }: FlowMessage, number: number): string {
    return `${String(attributes.MID)}.${number}${this.partMark}`;
  }

  close(): void {
    this.codec.close();
  }

  private encode(given: unknown, attributes: Attributes): FlowMessage {
    // The script may use its buffer again before the commit.
    const data = Buffer.isBuffer(given) ? Buffer.from(given) : given;
    try {
      // A script may have set a number.
      for (const name in attributes) if (typeof attributes[name] !== 'string') asText(attributes, name);
      const asItIs = this.raw && (Buffer.isBuffer(data) || typeof data === 'string');
      return asItIs ? { attributes, body: data } : this.codec.write(data, this.outputFormat, attributes);
    } catch (error) {
      throw new StepError('format', error);
    }
  }

  /** A hook that gives nothing leaves the data as it is, and one that gives null drops it. */
  private async hook(
    step: 'on_receive' | 'on_send',
    script: Script,
    data: unknown,
    ctx: FlowContext,
  ): Promise<unknown> {
    try {
      const result = await script.run(data, ctx);
      return result === undefined ? data : result;
    } catch (cause) {
      const error = new StepError(step, cause);
      const { errorAction } = this.settings;
      const own = !(cause instanceof ServiceError || cause instanceof StepError);
      if (errorAction !== 'ignore_all' && !(errorAction === 'ignore_program' && own)) throw error;
      ctx.logger.warn(`Message ${String(ctx.attributes.MID)} goes on after an error in ${step}: ${error.message}`);
      return data;
    }
  }
}

function asText(attributes: Record<string, unknown>, name: string): void {
  const value = attributes[name];
  if (value === undefined || value === null) Reflect.deleteProperty(attributes, name);
  else if (typeof value === 'number' || typeof value === 'boolean' || typeof value === 'bigint')
    attributes[name] = String(value);
  else throw new TypeError(`the attribute ${name} must be text`);
}
