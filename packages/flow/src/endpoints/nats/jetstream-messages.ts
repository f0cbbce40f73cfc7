import { type MsgHdrs, MsgHdrsImpl } from '@nats-io/transport-node';
import type { Attributes, FlowMessage } from '../../message';
import { isSurelyUnder, readHeader, toHeaders } from '../broker/headers';

/** A server refuses more. */
const MOST_HEADER_BYTES = 65_000;
/** Bytes for what frames the headers, and for the id. */
const FRAMING = 1000;
const MESSAGE_ID = 'Nats-Msg-Id';
/** The server obeys these, up to emptying the stream, and finds them anywhere in the block of headers. */
const OBEYED = /nats-/i;
const NAME = /^[!-9;-~]+$/;
/** Space at either end would be trimmed. */
const VALUE = /^[!-~]([ -~]*[!-~])?$/;

function fits(name: string, value: string): boolean {
  return NAME.test(name) && VALUE.test(value) && !OBEYED.test(name) && !OBEYED.test(value);
}

function harmless(text: string): string {
  return OBEYED.test(text) ? text.replace(/(?<=nats)-/gi, '\\u002d') : text;
}

/** The stream drops a message whose `id` it has seen. */
export function toNatsHeaders(attributes: Attributes, id: string | undefined): MsgHdrsImpl {
  const headers = new MsgHdrsImpl();
  const plain = toHeaders(attributes, fits);
  // Set directly: `set` looks through all the names each time.
  if (id !== undefined) headers.headers.set(MESSAGE_ID, [id]);
  for (const name in plain) headers.headers.set(name, [harmless(plain[name] as string)]);
  return headers;
}

export function checkSize({ attributes, body }: FlowMessage, most: number): void {
  const room = most - FRAMING - Buffer.byteLength(body);
  if (isSurelyUnder(Math.min(room, MOST_HEADER_BYTES), attributes)) return;
  const headers = toNatsHeaders(attributes, undefined).toString().length;
  if (headers > room)
    throw new Error(`it takes ${most - room + headers} bytes with its headers, and the stream holds ${most}`);
  if (headers > MOST_HEADER_BYTES - FRAMING)
    throw new Error(`its attributes take ${headers} bytes, and NATS holds ${MOST_HEADER_BYTES - FRAMING}`);
}

/** `place` tells it from every other message of the server, for one that has no id. */
export function fromNats(headers: MsgHdrs | undefined, data: Uint8Array, place: () => string): FlowMessage {
  const attributes: Attributes = {};
  for (const [name, values] of headers ?? [])
    if (!/^nats-/i.test(name)) readHeader(attributes, name, values.join(', '));
  attributes.MID ||= headers?.get(MESSAGE_ID) || place();
  return { attributes, body: Buffer.from(data.buffer, data.byteOffset, data.length) };
}
