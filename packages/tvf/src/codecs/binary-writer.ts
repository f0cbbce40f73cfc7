import { type Fields, type Nested, STRIDE, tagAt, typeAt, type Value, valueAt } from '../fields/fields';
import type { Integer } from '../fields/integers';
import { DAY, MIN_TIME } from '../fields/times';
import type { TvfType } from '../tvf';
import * as format from './binary-format';
import { hasLoneSurrogate } from './text-codec';

/** Room for a tag, a code and any payload of fixed size or length prefix. */
const FIELD_ROOM = 32;
/** Up to this length, a loop is faster than a call into the runtime. */
const SHORT_TEXT = 64;

// One area serves every message: writing is synchronous and runs no code of the user's.
const scratch = Buffer.allocUnsafeSlow(16 * 1024);

export function writeBinary(fields: Fields): Buffer {
  return new BinaryWriter().message(fields);
}

class BinaryWriter {
  private bytes = scratch;
  private offset = 0;

  message(fields: Fields): Buffer {
    this.bytes[this.offset++] = format.VERSION;
    this.body(fields);
    const result = Buffer.allocUnsafe(this.offset);
    this.bytes.copy(result, 0, 0, this.offset);
    return result;
  }

  private body(fields: Fields): void {
    this.varint(fields.length / STRIDE);
    for (let index = 0; index < fields.length; index += STRIDE) {
      this.reserve(FIELD_ROOM);
      this.varint(tagAt(fields, index));
      this.field(typeAt(fields, index), valueAt(fields, index));
    }
  }

  private field(type: TvfType, value: Value): void {
    switch (type) {
      case 'string':
        this.string(value as string);
        break;
      case 'signed':
        if ((value as Integer) < 0)
          this.coded(format.SIGNED_NEGATIVE, typeof value === 'bigint' ? -value : -Number(value));
        else this.coded(format.SIGNED, value as Integer);
        break;
      case 'unsigned':
        this.coded(format.UNSIGNED, value as Integer);
        break;
      case 'float':
        this.bytes[this.offset++] = format.FLOAT;
        this.offset = this.bytes.writeDoubleLE(value as number, this.offset);
        break;
      case 'byte':
        this.bytes[this.offset++] = format.BYTE;
        this.bytes[this.offset++] = value as number;
        break;
      case 'bytes':
        this.coded(format.BYTES, (value as Buffer).length);
        this.reserve((value as Buffer).length);
        this.offset += (value as Buffer).copy(this.bytes, this.offset);
        break;
      case 'date':
        this.coded(format.DATE, ((value as number) - MIN_TIME) / DAY);
        break;
      case 'dateTime':
        this.coded(format.DATE_TIME, (value as number) - MIN_TIME);
        break;
      case 'buffer':
        this.nested(value as Nested | string);
    }
  }

  private nested(value: Nested | string): void {
    if (typeof value === 'string') {
      this.text(format.NESTED_TEXT, value, 'utf8');
    } else {
      this.bytes[this.offset++] = format.NESTED;
      this.body(value.fields);
    }
  }

  private string(value: string): void {
    if (value.length <= SHORT_TEXT && this.ascii(value)) return;
    if (hasLoneSurrogate(value)) this.text(format.STRING_UTF16, value, 'utf16le');
    else this.text(format.STRING, value, 'utf8');
  }

  /** Writes short text if it turns out to be ASCII. */
  private ascii(value: string): boolean {
    this.reserve(value.length + 2);
    const { bytes } = this;
    let { offset } = this;
    bytes[offset++] = format.STRING;
    bytes[offset++] = value.length;
    for (let index = 0; index < value.length; index++) {
      const unit = value.charCodeAt(index);
      if (unit > 0x7f) return false;
      bytes[offset++] = unit;
    }
    this.offset = offset;
    return true;
  }

  private text(code: number, value: string, encoding: BufferEncoding): void {
    const length = Buffer.byteLength(value, encoding);
    this.coded(code, length);
    this.reserve(length);
    this.offset += this.bytes.write(value, this.offset, length, encoding);
  }

  private coded(code: number, value: Integer): void {
    this.bytes[this.offset++] = code;
    let rest = value;
    if (typeof rest === 'bigint') {
      for (; rest > 0x7fn; rest >>= 7n) this.bytes[this.offset++] = Number(rest & 0x7fn) | 0x80;
    }
    this.varint(Number(rest));
  }

  private varint(value: number): void {
    let rest = value;
    // Division, because a shift would keep only 32 bits.
    for (; rest > 0x7f; rest = Math.floor(rest / 0x80)) this.bytes[this.offset++] = (rest & 0x7f) | 0x80;
    this.bytes[this.offset++] = rest;
  }

  private reserve(length: number): void {
    if (this.offset + length <= this.bytes.length) return;
    const larger = Buffer.allocUnsafeSlow(2 * this.offset + length);
    this.bytes.copy(larger, 0, 0, this.offset);
    this.bytes = larger;
  }
}
