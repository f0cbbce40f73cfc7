import type { DataRecord } from './data-record';
import { Field } from './field';

const TERM = String.raw`\s*(?:[A-Za-z_][\w-]*|"[^"\\]*"|'[^'\\]*')\s*`;
const EXPRESSION = new RegExp(String.raw`^\$\{(${TERM}(?:\+${TERM})*)\}`);

/** Gives text for a record. A template that is one `${field}` gives that field, with its type. */
export type Template = (record: DataRecord) => Field;

/** Text with `${field}` or `${field + "text" + field}` in it. Throws for any other expression. */
export function templateOf(name: string, text: string): Template {
  const parts: (string | { field: string })[] = [];
  let rest = text;
  for (let start = rest.indexOf('${'); start >= 0; start = rest.indexOf('${')) {
    const [whole, terms = ''] = EXPRESSION.exec(rest.slice(start)) ?? [];
    if (whole === undefined)
      throw new Error(
        'has an expression that is not supported. Use ${field} or ${field + "text"}, or the Script processor',
      );
    if (start > 0) parts.push(rest.slice(0, start));
    for (const [term] of terms.matchAll(/"[^"]*"|'[^']*'|[\w-]+/g))
      parts.push(/^["']/.test(term) ? term.slice(1, -1) : { field: term });
    rest = rest.slice(start + whole.length);
  }
  if (rest !== '') parts.push(rest);
  const [first] = parts;
  if (parts.length === 1 && typeof first === 'object') return (record) => record.requireField(first.field);
  return (record) =>
    new Field(
      name,
      'string',
      parts.map((part) => (typeof part === 'string' ? part : record.requireField(part.field).asString())).join(''),
    );
}
