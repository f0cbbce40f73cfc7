import { isUtf8 } from 'node:buffer';
import type { KafkaMessage, Message } from 'kafkajs';
import type { Attributes, FlowMessage } from '../../message';
import { readHeader, sizeOf, toHeaders } from '../broker/headers';

/** Bytes that frame a record, and each of its headers, at most. */
const FRAMING = { record: 32, header: 10 };

/** The library gathers headers in a plain object, where a name such as `constructor` is taken already. */
function fits(name: string): boolean {
  return name !== '' && !(name in Object.prototype);
}

function isNative(name: string): boolean {
  return name === 'KEY' || name === 'KEY_BASE64' || name === 'TOMBSTONE';
}

/** `KEY` is the key, or `KEY_BASE64` one that is no text. An empty message with `TOMBSTONE` has no value. */
export function toKafka({ attributes, body }: FlowMessage): Message {
  const { KEY, KEY_BASE64, TOMBSTONE } = attributes;
  return {
    key: KEY ?? (KEY_BASE64 === undefined ? null : Buffer.from(KEY_BASE64, 'base64')),
    value: TOMBSTONE === 'true' && body.length === 0 ? null : body,
    headers: toHeaders(attributes, fits, isNative),
  };
}

export function bytesIn({ key, value, headers }: Message): number {
  const content = Buffer.byteLength(key ?? '') + Buffer.byteLength(value ?? '');
  return FRAMING.record + content + sizeOf(headers as Attributes, FRAMING.header);
}

export function fromKafka(topic: string, partition: number, record: KafkaMessage): FlowMessage {
  const { key, value, headers = {}, offset, timestamp } = record;
  const attributes: Attributes = {};
  for (const name in headers) {
    const header = headers[name];
    readHeader(attributes, name, Array.isArray(header) ? header.at(-1) : header);
  }
  // With the time, because a topic that is made again counts from 0 again.
  attributes.MID ||= `${topic}-${partition}-${offset}-${timestamp}`;
  if (key !== null && isUtf8(key)) attributes.KEY = key.toString();
  else if (key !== null) attributes.KEY_BASE64 = key.toString('base64');
  if (value === null) attributes.TOMBSTONE = 'true';
  return { attributes, body: value ?? '' };
}
