import { isAscii, isUtf8 } from 'node:buffer';
import type { HttpHeaders } from '@prosa/builtins';
import type { Format } from '../../formats/format';
import type { Attributes, FlowMessage } from '../../message';

const TYPES: [format: Format, written: string, read: RegExp][] = [
  ['JSON', 'application/json', /^(application|text)\/(.+\+)?json$/],
  ['XML', 'application/xml', /^(application|text)\/(.+\+)?xml$/],
  ['JSONL', 'application/x-ndjson', /^application\/(x-)?(ndjson|jsonl|jsonlines)$/],
  ['CSV', 'text/csv', /^text\/(csv|tab-separated-values)$/],
  ['TEXT', 'text/plain', /^text\/plain$/],
  ['RAW', 'application/octet-stream', /^application\/octet-stream$/],
];

/** `FMT` and `ENCODING`, where a content type tells them. That of a form does not: curl puts it on anything. */
export function formOf(headers: HttpHeaders): Attributes {
  const header = String(headers['content-type'] ?? '').toLowerCase();
  const type = header.split(';', 1).join().trim();
  const [FMT] = TYPES.find(([, , read]) => read.test(type)) ?? [];
  const charset = /;\s*charset="?([\w.:-]+)/.exec(header)?.[1];
  return { ...(FMT && { FMT }), ...(charset !== undefined && !/^utf-?8$/.test(charset) && { ENCODING: charset }) };
}

/** The `content-type` header of a message, if it has a format. */
export function contentHeaders({ attributes: { FMT, ENCODING = '' }, body }: FlowMessage): Record<string, string> {
  const [, type] = TYPES.find(([format]) => format === FMT) ?? [];
  if (type === undefined) return {};
  if (FMT === 'RAW') return { 'content-type': type };
  const isText = typeof body === 'string';
  if (!isText && /^[\w.:-]+$/.test(ENCODING) && (!isAscii(body) || body.includes(0))) {
    return { 'content-type': `${type}; charset=${ENCODING}` };
  }
  return { 'content-type': type.startsWith('text/') && (isText || isUtf8(body)) ? `${type}; charset=utf-8` : type };
}

export function isCompressed({ 'content-encoding': encoding = 'identity' }: HttpHeaders): boolean {
  return encoding !== 'identity';
}
