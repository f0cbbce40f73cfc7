import { randomUUID } from 'node:crypto';
import type { Message, Options } from 'amqplib';
import type { Attributes, FlowMessage } from '../../message';
import { isSurelyUnder, readHeader, sizeOf, toHeaders } from '../broker/headers';

/** The library encodes all headers in one buffer of 64 KiB. */
const MOST_HEADER_BYTES = 60_000;
/** RabbitMQ routes by `CC` and `BCC`, and reads those that start with `x-`. */
const OBEYED = /^(x-|B?CC$)/;
const MEDIA_TYPES: Partial<Attributes> = {
  JSON: 'application/json',
  JSONL: 'application/json',
  XML: 'application/xml',
};

/** Whether it fits a property, a header's name or a routing key. */
export function isShort(text: string | undefined): text is string {
  return text !== undefined && text !== '' && (text.length <= 85 || Buffer.byteLength(text) <= 255);
}

function fits(name: string): boolean {
  return isShort(name) && !OBEYED.test(name);
}

/** `MID`, `TYPE`, `REPLY_TO` and `CID` are the standard properties. `REPLY_ID` takes the place of `CID`. */
export function toProperties(attributes: Attributes): Options.Publish {
  const properties: Options.Publish = { persistent: true, contentType: MEDIA_TYPES[attributes.FMT ?? ''] };
  properties.headers = toHeaders(attributes, fits, (name, value) => {
    const property = isShort(value) ? propertyOf(name, attributes) : undefined;
    if (property !== undefined) properties[property] = value;
    return property !== undefined;
  });
  return properties;
}

function propertyOf(name: string, all: Attributes): 'messageId' | 'type' | 'replyTo' | 'correlationId' | undefined {
  if (name === 'MID') return 'messageId';
  if (name === 'TYPE') return 'type';
  if (name === 'REPLY_TO') return 'replyTo';
  return name === (all.REPLY_ID === undefined ? 'CID' : 'REPLY_ID') ? 'correlationId' : undefined;
}

/** The broker answers a body of more than `most` bytes by closing the channel, which fails every other message too. */
export function checkSize({ attributes, body }: FlowMessage, most: number): void {
  if (3 * body.length > most && Buffer.byteLength(body) > most)
    throw new Error(`it takes ${Buffer.byteLength(body)} bytes, and max_message_bytes is ${most}`);
  if (isSurelyUnder(MOST_HEADER_BYTES, attributes)) return;
  const size = sizeOf(toHeaders(attributes, fits), 6);
  if (size > MOST_HEADER_BYTES)
    throw new Error(`its attributes take ${size} bytes, and AMQP holds ${MOST_HEADER_BYTES}`);
}

export function fromAmqp({ properties, content }: Message): FlowMessage {
  const { messageId, type, replyTo, correlationId } = properties as unknown as Partial<Attributes>;
  const { headers = {} } = properties;
  const attributes: Attributes = {};
  for (const name in headers) readHeader(attributes, name, headers[name]);
  // Nothing else is the same at each delivery, and a hash would make a receiver drop the second of two equal messages.
  attributes.MID = messageId || attributes.MID || randomUUID();
  if (type) attributes.TYPE = type;
  if (replyTo) attributes.REPLY_TO = replyTo;
  if (correlationId) attributes[replyTo || attributes.CID !== undefined ? 'REPLY_ID' : 'CID'] = correlationId;
  return { attributes, body: content };
}
