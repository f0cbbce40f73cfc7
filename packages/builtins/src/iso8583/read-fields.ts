import { type Tvf, TypedTvf } from '@prosa/tvf';
import type { CompiledLayout, Field, Group } from './compile-layout';
import { type Encoding, toBytes, type Wire } from './encodings';
import { fieldError, Iso8583Error } from './iso8583-error';
import { DIGITS } from './prefixes';
import { readTlv } from './tlv';

/** A place in a message, or in the content of one of its fields. */
class Cursor {
  at = 0;

  /** @param scale - Bytes of the message for each of `wire`: 2 inside a field that is written in hexadecimal. */
  constructor(
    readonly wire: Wire,
    private readonly origin = 0,
    private readonly scale = 1,
  ) {}

  get left(): number {
    return this.wire.length - this.at;
  }

  fail(path: string, at: number, reason: string): never {
    throw fieldError(path, this.origin + at * this.scale, reason);
  }

  take(width: number, path: string, start: number): Wire {
    if (width > this.left) this.fail(path, start, 'it is cut short');
    return this.wire.slice(this.at, (this.at += width));
  }

  read(encoding: Encoding, units: number, path: string, start: number): string {
    const wire = this.take(encoding.width(units), path, start);
    return encoding.read(wire, units) ?? this.fail(path, start, `expected ${encoding.name}`);
  }

  /** A cursor on what has just been read. */
  inside(content: Wire, encoding: Encoding): Cursor {
    const from = this.at - encoding.width(content.length);
    return new Cursor(content, this.origin + from * this.scale, this.scale * encoding.width(1));
  }
}

/** Puts each field in `message` as it is read, so that after an error it holds those before the fault. */
export function readMessage(wire: Wire, layout: CompiledLayout, message: Tvf): void {
  const cursor = new Cursor(wire);
  readField(cursor, layout.mti, message);
  const start = cursor.at;
  let bitmap = cursor.read(layout.bitmapEncoding, layout.bitmapSize, '1', start);
  if (bitmap.charCodeAt(0) >= 0x80) bitmap += cursor.read(layout.bitmapEncoding, layout.bitmapSize, '1', start);
  let last = 1;
  for (let tag = 2; tag <= 8 * bitmap.length; tag++) {
    if (!isSet(bitmap, tag)) continue;
    readField(cursor, layout.fields[tag] as Field, message);
    last = tag;
  }
  if (cursor.left === 0) return;
  const offset = cursor.at;
  const reason = `Bytes are left at offset ${offset}, after field ${last}. Check the layout and the framing.`;
  throw new Iso8583Error(reason, { field: last, offset });
}

function isSet(bitmap: Wire, tag: number): boolean {
  return (bitmap.charCodeAt((tag - 1) >> 3) & (0x80 >> ((tag - 1) & 7))) !== 0;
}

function readField(cursor: Cursor, field: Field, message: Tvf): void {
  const { tag, path, kind, prefix, encoding, content } = field;
  const start = cursor.at;
  let units = field.length;
  if (prefix !== undefined) {
    units = (prefix.read(cursor.take(prefix.width, path, start)) ?? NaN) / field.step;
    if (!Number.isInteger(units)) cursor.fail(path, start, 'its prefix is not a length');
    if (units > field.length) cursor.fail(path, start, `its prefix says more than the most, ${field.length}`);
  }
  const sign = kind === 'amount' ? cursor.read(field.charset, 1, path, start) : '';
  const value = cursor.read(encoding, units, path, start);
  if ((kind === 'digits' || kind === 'amount') && !DIGITS.test(value)) {
    cursor.fail(path, start, `expected digits in ${encoding.name}`);
  }

  if (content !== undefined) message.putBuffer(tag, readContent(cursor.inside(value, encoding), content, path));
  else if (kind === 'bytes') message.putBytes(tag, toBytes(value));
  else message.putString(tag, sign + value);
}

function readContent(cursor: Cursor, content: 'tlv' | Group, path: string): Tvf {
  if (content === 'tlv') return readTlv(cursor.wire, (at, reason) => cursor.fail(path, at, reason));
  const subfields = new TypedTvf();
  if (content.bitmapSize === 0) {
    for (const field of content.fields) if (field !== undefined && cursor.left > 0) readField(cursor, field, subfields);
  } else {
    const bitmap = cursor.read(content.bitmapEncoding, content.bitmapSize, path, 0);
    for (let tag = 1; tag <= 8 * bitmap.length; tag++) {
      if (!isSet(bitmap, tag)) continue;
      const field = content.fields[tag] ?? cursor.fail(`${path}.${tag}`, cursor.at, 'the layout has no such subfield');
      readField(cursor, field, subfields);
    }
  }
  if (cursor.left > 0) cursor.fail(path, cursor.at, 'bytes are left after its last subfield');
  return subfields;
}
