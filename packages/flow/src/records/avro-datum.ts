import { isUtf8 } from 'node:buffer';
import type { Type } from 'avsc';
import { RecordError } from './record-error';

/** A type of the library, with the members of all its kinds. */
export interface Part extends Type {
  readonly fields: readonly { readonly name: string; readonly type: Part; defaultValue(): unknown }[];
  readonly types: readonly Part[];
  readonly itemsType: Part;
  readonly valuesType: Part;
  readonly symbols: readonly string[];
  readonly size: number;
}

export const DEEPEST_DATUM = 100;
/** Items that take no bytes, such as nulls. */
const MOST_EMPTY_ITEMS = 100_000;
const WIDTHS: Partial<Record<string, number>> = { null: 0, boolean: 1, float: 4, double: 8 };

/** Throws unless the bytes are one whole datum. The library trusts counts, so a few wrong bytes would take all memory. */
export function checkDatum(root: Part, bytes: Buffer): void {
  let at = 0;
  let items = bytes.length + MOST_EMPTY_ITEMS;
  const refuse = (why: string): never => {
    throw new RecordError('avro_error', `the bytes do not fit the Avro schema: ${why} at byte ${at}`);
  };
  const skip = (count: number): void => {
    if (count < 0 || at + count > bytes.length) refuse('they end too soon, or a length is wrong');
    at += count;
  };
  const number = (): number => {
    let [value, scale, byte] = [0, 1, 0x80];
    for (; byte >= 0x80; scale *= 128) {
      if (scale > 2 ** 63) refuse('a number is too long');
      skip(1);
      byte = bytes[at - 1] as number;
      value += (byte & 0x7f) * scale;
    }
    return value % 2 === 0 ? value / 2 : -(value + 1) / 2;
  };
  const text = (): Buffer => {
    const length = number();
    skip(length);
    const part = bytes.subarray(at - length, at);
    return isUtf8(part) ? part : refuse('a string is not UTF-8');
  };
  const blocks = (item: () => void): void => {
    for (let count = number(); count !== 0; count = number()) {
      if (count < 0) number();
      if ((items -= Math.abs(count)) < 0) refuse('a count is too large');
      for (let left = Math.abs(count); left > 0; left--) item();
    }
  };
  const walk = (type: Part, depth: number): void => {
    const kind = type.typeName;
    if (depth > DEEPEST_DATUM) refuse(`they nest more than ${DEEPEST_DATUM} levels`);
    if (kind === 'record' || kind === 'error') for (const field of type.fields) walk(field.type, depth + 1);
    else if (kind.startsWith('union')) walk(type.types[number()] ?? refuse('a union has no such branch'), depth + 1);
    else if (kind === 'array') blocks(() => walk(type.itemsType, depth + 1));
    else if (kind === 'map') {
      blocks(() => {
        // The library would assign it, and so lose it.
        if (text().toString() === '__proto__') refuse('a map has the key __proto__');
        walk(type.valuesType, depth + 1);
      });
    } else if (kind === 'string') text();
    else if (kind === 'bytes') skip(number());
    else if (kind === 'fixed') skip(type.size);
    else if (kind in WIDTHS) skip(WIDTHS[kind] as number);
    else {
      const value = number();
      if (kind === 'int' ? (value | 0) !== value : kind === 'enum' && !(value in type.symbols))
        refuse(`an ${kind} is out of range`);
    }
  };
  walk(root, 0);
  if (at < bytes.length) refuse('more follow the datum');
}
