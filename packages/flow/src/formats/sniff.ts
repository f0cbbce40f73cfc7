import type { Format } from './format';

// eslint-disable-next-line no-control-regex -- no text holds them
export const BINARY = /[\x00-\x08\x0e-\x19\x1c-\x1f]/;

/** The format that the start of a text shows: a document's, or else none. */
export function sniffDocument(text: string): Format | undefined {
  if (/^\s*<[?!A-Za-z_\u00c0-\uffff]/.test(text)) return 'XML';
  // A log's lines may start with a bracket too.
  return /^\s*(\{|\[\s*([[\]{"]|$|(-?[\d.]+|true|false|null)\s*(,|\]\s*$|$)))/.test(text) ? 'JSON' : undefined;
}
