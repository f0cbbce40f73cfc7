import { ServiceError, type ServiceErrorKind } from '@prosa/core';
import { type Tvf, TypedTvf } from '@prosa/tvf';

// Each frame is one message in TVF's binary form. docs/network.md gives its fields. The two ends are upgraded apart:
// a new field may be added, and anything else needs a new version.
const VERSION = 1;
const TAG = {
  version: 0,
  type: 1,
  id: 2,
  text: 3,
  timeout: 4,
  traceparent: 5,
  tracestate: 6,
  kind: 7,
  delivered: 8,
  data: 9,
};
const TYPE = { request: 1, response: 2, error: 3, ping: 4, goodbye: 5 };

/** What two applications say to each other. A ping is answered by an empty response. */
export type Envelope =
  | { type: 'request'; id: number; service: string; timeout: number; trace?: Record<string, string>; data: Tvf }
  | { type: 'response'; id: number; data: Tvf }
  | { type: 'error'; id: number; error: ServiceError }
  | { type: 'ping'; id: number }
  | { type: 'goodbye'; reason: string };

export function writeEnvelope(envelope: Envelope): Buffer {
  const message = new TypedTvf().putUnsigned(TAG.version, VERSION).putUnsigned(TAG.type, TYPE[envelope.type]);
  if (envelope.type === 'goodbye') return message.putString(TAG.text, envelope.reason).serialize();
  message.putUnsigned(TAG.id, envelope.id);
  if (envelope.type === 'request') {
    const { traceparent, tracestate } = envelope.trace ?? {};
    message.putString(TAG.text, envelope.service).putUnsigned(TAG.timeout, envelope.timeout);
    if (traceparent !== undefined) message.putString(TAG.traceparent, traceparent);
    if (tracestate !== undefined) message.putString(TAG.tracestate, tracestate);
  } else if (envelope.type === 'error') {
    const { message: text, kind, delivered, data } = envelope.error;
    message.putString(TAG.text, text).putString(TAG.kind, kind).putByte(TAG.delivered, Number(delivered));
    if (data !== undefined) message.putBuffer(TAG.data, data);
  }
  if ('data' in envelope) message.putBuffer(TAG.data, envelope.data);
  return message.serialize();
}

/** Whatever the bytes, its only error is a `protocol` one. */
export function readEnvelope(frame: Buffer): Envelope {
  try {
    return read(TypedTvf.deserialize(frame));
  } catch (cause) {
    const message = `a frame is not of the default adaptors' protocol (${(cause as Error).message.replace(/\.$/, '')})`;
    throw new ServiceError('protocol', message, { cause });
  }
}

function read(message: Tvf): Envelope {
  const version = message.getInteger(TAG.version);
  if (version !== VERSION) throw new Error(`it has version ${version}, and this release reads version ${VERSION}`);
  const type = message.getInteger(TAG.type);
  if (type === TYPE.goodbye) return { type: 'goodbye', reason: message.getString(TAG.text) };
  const id = message.getInteger(TAG.id);
  if (id < 0) throw new Error('its id is negative');
  switch (type) {
    case TYPE.request: {
      const [service, timeout] = [message.getString(TAG.text), message.getInteger(TAG.timeout)];
      return { type: 'request', id, service, timeout, trace: readTrace(message), data: message.getBuffer(TAG.data) };
    }
    case TYPE.response:
      return { type: 'response', id, data: message.getBuffer(TAG.data) };
    case TYPE.error: {
      const error = new ServiceError(message.getString(TAG.kind) as ServiceErrorKind, message.getString(TAG.text), {
        delivered: message.getByte(TAG.delivered) !== 0,
        data: message.contains(TAG.data) ? message.getBuffer(TAG.data) : undefined,
      });
      return { type: 'error', id, error };
    }
    case TYPE.ping:
      return { type: 'ping', id };
    default:
      throw new Error(`its type ${type} is unknown`);
  }
}

function readTrace(message: Tvf): Record<string, string> | undefined {
  if (!message.contains(TAG.traceparent)) return undefined;
  const traceparent = message.getString(TAG.traceparent);
  return message.contains(TAG.tracestate)
    ? { traceparent, tracestate: message.getString(TAG.tracestate) }
    : { traceparent };
}
