import { isAscii, isUtf8 } from 'node:buffer';
import { TvfError } from '@prosa/tvf';
import type { HttpServerRequest } from './http-messages';

export const JSON_HEADERS = Object.freeze({ 'content-type': 'application/json' });

const JSON_TYPE = /^application\/(?:[\w.-]+\+)?json\s*(?:;|$)/i;
const OTHER_CHARSET = /;\s*charset=(?!"?utf-?8\b)/i;

/** The text of a body. Bytes that are not UTF-8 are refused, since replacing them would alter a name or a reference. */
export function textOf(body: Buffer): string {
  // UTF-16 with no byte-order mark can be valid UTF-8, but has a zero in its first character.
  if (!isUtf8(body) || body[0] === 0 || body[1] === 0) {
    throw new TvfError('serialization', 'The body is not valid UTF-8. Encode it as UTF-8');
  }
  return body.toString();
}

/** Why a request's body cannot be taken for JSON, if it cannot. */
export function unsupportedMedia({ method, headers, body }: HttpServerRequest): string | undefined {
  // Any web page can make a browser send a POST, even an empty one, but not one with this content type.
  if (body.length === 0 && method !== 'POST') return undefined;
  const { 'content-type': type = '', 'content-encoding': encoding = 'identity' } = headers;
  if (encoding !== 'identity') return 'Send the body uncompressed, with no Content-Encoding';
  if (type === 'application/json') return undefined;
  if (!JSON_TYPE.test(String(type))) {
    return "Send JSON with the header Content-Type: application/json. With curl, add -H 'Content-Type: application/json'";
  }
  return OTHER_CHARSET.test(String(type)) && !isAscii(body)
    ? 'Send the body in UTF-8, with no other charset'
    : undefined;
}
