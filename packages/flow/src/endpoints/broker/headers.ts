import { isUtf8 } from 'node:buffer';
import { put } from '../../formats/data';
import type { Attributes } from '../../message';

/** Holds, as JSON in ASCII, the attributes that a broker would refuse, change or obey. The digit is its version. */
const OTHERS = 'prosa-attributes-1';

type Test = (name: string, value: string) => boolean;

/** A header for each attribute that `fits`, and one for the rest. One that `isNative` has a field of its own in the protocol. */
export function toHeaders(attributes: Attributes, fits: Test, isNative?: Test): Attributes {
  const headers: Attributes = {};
  let others: Attributes | undefined;
  for (const name in attributes) {
    const value = attributes[name] as string;
    if (isNative?.(name, value)) continue;
    if (name !== OTHERS && name !== '__proto__' && fits(name, value)) headers[name] = value;
    else put((others ??= {}), name, value);
  }
  if (others !== undefined) headers[OTHERS] = JSON.stringify(others).replace(/[^ -~]/g, escapeUnit);
  return headers;
}

function escapeUnit(unit: string): string {
  return `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
}

/** Sets the attribute or attributes that a header stands for. What is no text becomes text. */
export function readHeader(attributes: Attributes, name: string, value: unknown): void {
  const text = textOf(value);
  const others = name === OTHERS ? readOthers(text) : undefined;
  if (others === undefined) put(attributes, name, text);
  else for (const [other, itsValue] of Object.entries(others)) put(attributes, other, textOf(itsValue));
}

function readOthers(text: string): object | undefined {
  try {
    return text.startsWith('{') ? (JSON.parse(text) as object) : undefined;
  } catch {
    return undefined;
  }
}

function textOf(value: unknown): string {
  if (typeof value === 'string') return value;
  if (Buffer.isBuffer(value)) return value.toString(isUtf8(value) ? 'utf8' : 'base64');
  return value === null || value === undefined ? '' : JSON.stringify(value, asJson);
}

function asJson(_: string, value: unknown): unknown {
  return typeof value === 'bigint' ? String(value) : value;
}

/** Bytes that headers take, with `each` more for every one. */
export function sizeOf(headers: Attributes, each: number): number {
  let size = 0;
  for (const name in headers) size += Buffer.byteLength(name) + Buffer.byteLength(headers[name] as string) + each;
  return size;
}

/** Whether attributes are surely smaller than this as headers, which spares most messages the exact count. */
export function isSurelyUnder(bytes: number, attributes: Attributes): boolean {
  let units = OTHERS.length;
  for (const name in attributes) units += name.length + (attributes[name] as string).length + 2;
  return 6 * units < bytes;
}
