import { randomUUID } from 'node:crypto';

/** Text by name. The engine gives a meaning to `MID`, `CID`, `REPLY_TO`, `FMT`, `TYPE`, `ENCODING` and `ERROR_*`. */
export type Attributes = Record<string, string>;

/** What a flow moves. */
export interface FlowMessage {
  /** An input gives every message a `MID`, which is the same each time that it delivers that message. */
  readonly attributes: Attributes;
  /** The bytes. Text stands for its UTF-8 form. */
  readonly body: Buffer | string;
  /** Why the input could not read it whole. The message then fails, and no logic sees it. */
  readonly defect?: string;
}

export function bytesOf({ body }: FlowMessage): Buffer {
  return typeof body === 'string' ? Buffer.from(body) : body;
}

export function withMid(message: FlowMessage): FlowMessage {
  const { attributes, body } = message;
  return attributes.MID ? message : { attributes: { ...attributes, MID: randomUUID() }, body };
}
