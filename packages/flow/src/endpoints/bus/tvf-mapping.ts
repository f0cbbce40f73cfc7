import { isUtf8 } from 'node:buffer';
import { isTvfClass, jsonCodec, type Tvf, type TvfClass, TvfError } from '@prosa/tvf';
import { type Attributes, bytesOf, type FlowMessage } from '../../message';

type ContractClass = (new () => object) | undefined;

const BODY_TAG = 1;
const MARKER_TAG = 9999;
/** It is followed by a space, `text` or `bytes`, a space, and the attributes as JSON. */
const MARKER = 'prosa.document/1';
const WHOLE_MARKER = /^prosa\.document\/1 (text|bytes) (\{.*\})$/s;
/** Spares most documents a parse that would fail. */
const BY_TAGS = /^\s*\{\s*(?:"\d+"|\})/;

/**
 * JSON maps by the contract, and a misfit throws a `TvfError`. With no contract it maps by numeric keys, and any other
 * body travels whole, as a document.
 */
export function toTvf(message: FlowMessage, contract: ContractClass, tvfClass: TvfClass): Tvf {
  const { body, attributes } = message;
  const { FMT = 'JSON' } = attributes;
  const text = typeof body === 'string' || isUtf8(body) ? body.toString() : undefined;
  const isJson = FMT === 'JSON' || FMT === 'JSONL';
  if (isNamed(contract)) {
    if (isJson && text !== undefined) return jsonCodec(contract).parse(text, tvfClass);
    const advice = isJson ? 'is not UTF-8' : `is ${FMT}`;
    throw new TvfError(
      'serialization',
      `The contract needs JSON in UTF-8, and the message ${advice}. Convert it first`,
    );
  }
  if (isJson && text !== undefined && BY_TAGS.test(text)) {
    try {
      return jsonCodec().parse(text, tvfClass);
    } catch (error) {
      if (!(error instanceof TvfError)) throw error;
    }
  }
  const document = new tvfClass();
  if (text === undefined) document.putBytes(BODY_TAG, bytesOf(message));
  else document.putString(BODY_TAG, text);
  return document.putString(
    MARKER_TAG,
    `${MARKER} ${text === undefined ? 'bytes' : 'text'} ${JSON.stringify(attributes)}`,
  );
}

/** A document as it was sent, and anything else as JSON. It sets no `MID`, and throws a `TvfError` for a misfit. */
export function fromTvf(message: Tvf, contract: ContractClass): FlowMessage {
  const document = isNamed(contract) ? undefined : documentIn(message);
  return document ?? { attributes: { FMT: 'JSON' }, body: jsonCodec(contract).stringify(message) };
}

function isNamed(contract: ContractClass): boolean {
  return contract !== undefined && !isTvfClass(contract);
}

function documentIn(message: Tvf): FlowMessage | undefined {
  // A service that has added fields has made more of it than a document, and they must not be dropped.
  if (message.size() !== 2 || message.typeOf(MARKER_TAG) !== 'string' || !message.contains(BODY_TAG)) return undefined;
  const [, form, json] = WHOLE_MARKER.exec(message.getString(MARKER_TAG)) ?? [];
  if (json === undefined) return undefined;
  const isBytes = form === 'bytes' || message.typeOf(BODY_TAG) === 'bytes';
  const body = isBytes ? Buffer.from(message.getBytes(BODY_TAG)) : message.getString(BODY_TAG);
  return { attributes: readAttributes(json), body };
}

function readAttributes(json: string): Attributes {
  try {
    const attributes = JSON.parse(json) as Record<string, unknown>;
    const isAttribute = ([name, value]: [string, unknown]): boolean =>
      name !== '__proto__' && typeof value === 'string';
    if (Object.entries(attributes).every(isAttribute)) return attributes as Attributes;
  } catch {
    // The parser's own message quotes the text.
  }
  throw new TvfError('serialization', `Tag ${MARKER_TAG} marks a document, but its attributes are not texts by name`);
}
