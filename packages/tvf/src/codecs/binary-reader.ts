import { isUtf8 } from 'node:buffer';
import { isUint8Array } from 'node:util/types';
import { type Fields, listOf, MAX_DEPTH, nest } from '../fields/fields';
import { fits, type Integer, type IntegerType, narrow } from '../fields/integers';
import { DAY, MAX_TIME, MIN_TIME } from '../fields/times';
import { TvfError } from '../tvf-error';
import * as format from './binary-format';
import { readText } from './text-codec';

/** Up to this length, building a string by hand is faster than a call into the runtime. */
const SHORT_TEXT = 12;

export function readBinary(data: Uint8Array | string): Fields {
  if (!isUint8Array(data)) throw new TvfError('serialization', 'Cannot read the message: expected bytes');
  const bytes = Buffer.isBuffer(data) ? data : Buffer.from(data.buffer, data.byteOffset, data.length);
  return new BinaryReader(bytes).message();
}

// Errors give an offset and never a tag: in damaged input, what is read as a tag may be part of a value.
class BinaryReader {
  private offset = 0;

  constructor(private readonly bytes: Buffer) {}

  message(): Fields {
    const version = this.byte();
    if (version !== format.VERSION) {
      this.fail(`unknown format version. This release of @prosa/tvf reads version ${format.VERSION}`);
    }
    const fields = this.body(0);
    if (this.offset < this.bytes.length) this.fail('bytes follow the last field');
    return fields;
  }

  private body(depth: number): Fields {
    const fields = listOf();
    let previous = -1;
    for (let count = this.size(); count > 0; count--) {
      const tag = this.size();
      if (tag <= previous) this.fail('a tag is repeated or out of order');
      previous = tag;
      this.field(fields, tag, depth);
    }
    return fields;
  }

  private field(fields: Fields, tag: number, depth: number): number {
    const code = this.byte();
    switch (code) {
      case format.STRING:
        return fields.push(tag, 'string', this.utf8());
      case format.STRING_UTF16:
        return fields.push(tag, 'string', this.utf16());
      case format.SIGNED:
        return fields.push(tag, 'signed', this.ranged(this.varint(), 'signed'));
      case format.SIGNED_NEGATIVE:
        return fields.push(tag, 'signed', this.negative());
      case format.UNSIGNED:
        return fields.push(tag, 'unsigned', this.ranged(this.varint(), 'unsigned'));
      case format.FLOAT:
        return fields.push(tag, 'float', this.bytes.readDoubleLE(this.skip(8)));
      case format.BYTE:
        return fields.push(tag, 'byte', this.byte());
      case format.BYTES:
        return fields.push(tag, 'bytes', Buffer.from(this.sized()));
      case format.DATE:
        return fields.push(tag, 'date', this.time(DAY));
      case format.DATE_TIME:
        return fields.push(tag, 'dateTime', this.time(1));
      case format.NESTED:
      case format.NESTED_TEXT:
        if (depth >= MAX_DEPTH) this.fail(`messages nest at most ${MAX_DEPTH} levels deep`);
        return fields.push(tag, 'buffer', code === format.NESTED ? nest(tag, this.body(depth + 1)) : this.nestedText());
      default:
        return this.fail('unknown field type');
    }
  }

  private nestedText(): string {
    const text = this.utf8();
    readText(text);
    return text;
  }

  private utf8(): string {
    const { bytes } = this;
    const start = this.skip(this.size());
    const end = this.offset;
    if (end - start <= SHORT_TEXT) {
      let text = '';
      let index = start;
      for (; index + 4 <= end; index += 4) {
        const a = bytes[index] as number;
        const b = bytes[index + 1] as number;
        const c = bytes[index + 2] as number;
        const d = bytes[index + 3] as number;
        if ((a | b | c | d) > 0x7f) break;
        text += String.fromCharCode(a, b, c, d);
      }
      for (; index < end && (bytes[index] as number) <= 0x7f; index++)
        text += String.fromCharCode(bytes[index] as number);
      if (index === end) return text;
    }
    const text = bytes.toString('utf8', start, end);
    // Decoding marks what is invalid with U+FFFD, so only text that holds one needs the slower check.
    if (text.includes('\ufffd') && !isUtf8(bytes.subarray(start, end))) this.fail('invalid UTF-8');
    return text;
  }

  private utf16(): string {
    const bytes = this.sized();
    if (bytes.length % 2 !== 0) this.fail('invalid UTF-16');
    return bytes.toString('utf16le');
  }

  private negative(): Integer {
    const magnitude = this.varint();
    if (magnitude === 0) this.fail('an integer is out of range');
    return this.ranged(-magnitude, 'signed');
  }

  private ranged(value: Integer, type: IntegerType): Integer {
    if (!fits(value, type)) this.fail('an integer is out of range');
    return value;
  }

  private time(unit: number): number {
    const time = MIN_TIME + this.size() * unit;
    if (time > MAX_TIME) this.fail('a date is out of range');
    return time;
  }

  private sized(): Buffer {
    const start = this.skip(this.size());
    return this.bytes.subarray(start, this.offset);
  }

  private size(): number {
    const value = this.varint();
    if (typeof value !== 'number') this.fail('a number is too large');
    return value;
  }

  private varint(): Integer {
    let byte = this.byte();
    if (byte <= 0x7f) return byte;
    let value = byte & 0x7f;
    // Seven bytes hold 49 bits, which a number adds up exactly.
    for (let scale = 0x80; scale < 2 ** 49; scale *= 0x80) {
      byte = this.continuation();
      value += (byte & 0x7f) * scale;
      if (byte <= 0x7f) return value;
    }
    let large = BigInt(value);
    for (let shift = 49n; shift < 64n; shift += 7n) {
      byte = this.continuation();
      large |= BigInt(byte & 0x7f) << shift;
      if (byte <= 0x7f) return narrow(large);
    }
    return this.fail('a number is too large');
  }

  private continuation(): number {
    const byte = this.byte();
    if (byte === 0) this.fail('a number is padded');
    return byte;
  }

  private byte(): number {
    return this.bytes[this.skip(1)] as number;
  }

  /** Steps over `length` bytes and returns where they start. */
  private skip(length: number): number {
    const start = this.offset;
    if (length > this.bytes.length - start) this.fail('the input is cut short');
    this.offset = start + length;
    return start;
  }

  private fail(reason: string): never {
    throw new TvfError('serialization', `Cannot read the message at byte ${this.offset}: ${reason}`);
  }
}
