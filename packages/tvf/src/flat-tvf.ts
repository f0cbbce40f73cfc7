import { inspect, type InspectOptions } from 'node:util';
import { isDate, isUint8Array } from 'node:util/types';
import { haveSameFields, viewOf } from './any-tvf';
import { toDay, toFloat, toRangedInteger, toSafeInteger, toText, toTime } from './fields/conversions';
import { type Fields, find, isTag, listOf, seek, STRIDE, tagAt, typeAt, type Value, valueAt } from './fields/fields';
import { formatFloat } from './fields/floats';
import { checkInteger } from './fields/integers';
import { checkTime, startOfDay } from './fields/times';
import { isTvf, type Tvf, type TvfType } from './tvf';
import { TvfError } from './tvf-error';

export const NO_FIELDS: Fields = [];

/** Whether a value is one of the positive integers that most tags and values are, and that need no further check. */
function isSmall(value: unknown): value is number {
  return typeof value === 'number' && value > 0 && (value | 0) === value;
}

/** The copy-on-write storage and the conversions that both built-in classes share. Protected members are internal. */
export abstract class FlatTvf implements Tvf {
  // Enumerable, unlike the flag, so that deep equality in tests compares the content and nothing else.
  protected abstract fields: Fields;
  /**
   * Whether others may hold `fields`; true at first. Each subclass declares both itself, because a constructor here
   * would multiply the cost of making a message.
   */
  protected abstract shared: boolean;

  abstract serialize(): Uint8Array | string;
  abstract getByte(tag: number): number;
  abstract getBytes(tag: number): Buffer;
  abstract getBuffer(tag: number): Tvf;
  abstract putBuffer(tag: number, value: Tvf): this;

  size(): number {
    return this.fields.length / STRIDE;
  }

  isEmpty(): boolean {
    return this.fields.length === 0;
  }

  contains(tag: number): boolean {
    return find(this.fields, tag) >= 0;
  }

  typeOf(tag: number): TvfType | undefined {
    const index = find(this.fields, tag);
    return index < 0 ? undefined : typeAt(this.fields, index);
  }

  keys(): number[] {
    const keys: number[] = [];
    for (let index = 0; index < this.fields.length; index += STRIDE) keys.push(tagAt(this.fields, index));
    return keys;
  }

  remove(tag: number): this {
    const index = find(this.fields, tag);
    if (index >= 0) this.ownFields().splice(index, STRIDE);
    return this;
  }

  /** Takes constant time: the fields are copied only when one of the two messages is next changed. */
  clone(): this {
    return this.withFields(this.shareFields());
  }

  equals(other: Tvf): boolean {
    if (other instanceof FlatTvf && other.fields === this.fields) return true;
    return isTvf(other) && haveSameFields(this, other);
  }

  getString(tag: number): string {
    const index = this.locate(tag);
    const type = typeAt(this.fields, index);
    const value = valueAt(this.fields, index);
    return type === 'string' ? (value as string) : toText(tag, type, value);
  }

  getSigned(tag: number): bigint {
    const index = this.locate(tag);
    return BigInt(toRangedInteger(tag, typeAt(this.fields, index), valueAt(this.fields, index), 'signed'));
  }

  getUnsigned(tag: number): bigint {
    const index = this.locate(tag);
    return BigInt(toRangedInteger(tag, typeAt(this.fields, index), valueAt(this.fields, index), 'unsigned'));
  }

  getInteger(tag: number): number {
    const index = this.locate(tag);
    return toSafeInteger(tag, typeAt(this.fields, index), valueAt(this.fields, index));
  }

  getFloat(tag: number): number {
    const index = this.locate(tag);
    return toFloat(tag, typeAt(this.fields, index), valueAt(this.fields, index));
  }

  getDate(tag: number): Date {
    const index = this.locate(tag);
    return new Date(toDay(tag, typeAt(this.fields, index), valueAt(this.fields, index)));
  }

  getDateTime(tag: number): Date {
    const index = this.locate(tag);
    return new Date(toTime(tag, typeAt(this.fields, index), valueAt(this.fields, index)));
  }

  putString(tag: number, value: string): this {
    if (typeof value !== 'string') throw new TvfError('type-mismatch', 'expected a string', tag);
    return this.storeField(tag, 'string', value);
  }

  putSigned(tag: number, value: number | bigint): this {
    return this.storeField(tag, 'signed', isSmall(value) ? value : checkInteger(tag, value, 'signed'));
  }

  putUnsigned(tag: number, value: number | bigint): this {
    return this.storeField(tag, 'unsigned', isSmall(value) ? value : checkInteger(tag, value, 'unsigned'));
  }

  putFloat(tag: number, value: number): this {
    if (typeof value !== 'number') throw new TvfError('type-mismatch', 'expected a number', tag);
    return this.storeField(tag, 'float', value);
  }

  putByte(tag: number, value: number): this {
    return this.storeField(tag, 'byte', checkInteger(tag, value, 'byte'));
  }

  putBytes(tag: number, value: Uint8Array): this {
    if (!isUint8Array(value)) throw new TvfError('type-mismatch', 'expected a Uint8Array', tag);
    return this.storeField(tag, 'bytes', Buffer.from(value));
  }

  putDate(tag: number, value: Date | string): this {
    return this.storeField(tag, 'date', startOfDay(checkTime(tag, value)));
  }

  putDateTime(tag: number, value: Date | string): this {
    return this.storeField(tag, 'dateTime', checkTime(tag, value));
  }

  /** The class and the tags. It shows no value, because such strings end up in logs and error texts. */
  toString(): string {
    return `${this.constructor.name}(${this.keys().join(', ')})`;
  }

  /** The values by tag, unmasked, for reading by eye. Types are lost, and what JSON has no exact form for is text. */
  toJSON(): Record<number, unknown> {
    return viewOf(this, (value, tag) => {
      if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
      if (typeof value === 'number') return Number.isFinite(value) ? value : formatFloat(value);
      if (isUint8Array(value)) return this.getBytes(tag).toString('hex');
      return isDate(value) ? this.getString(tag) : value;
    });
  }

  [inspect.custom](depth: number | null, options: InspectOptions): string {
    if (depth !== null && depth < 0) return `[${this.constructor.name}]`;
    const view = viewOf(this, (value) => value);
    return `${this.constructor.name} ${inspect(view, { ...options, depth })}`;
  }

  /** The index of a field that must be there. */
  protected locate(tag: number): number {
    const index = find(this.fields, tag);
    if (index < 0) throw new TvfError('field-not-found', 'no such field', tag);
    return index;
  }

  /** Sets a field to a value that is already checked and in its stored form. */
  protected storeField(tag: number, type: TvfType, value: Value): this {
    const { fields } = this;
    if (!this.shared && fields.length > 0 && isSmall(tag) && tag > (fields[fields.length - 3] as number))
      fields.push(tag, type, value);
    else this.insertField(tag, type, value);
    return this;
  }

  /** The fields as they are now, for ever: this message will copy them before it next writes. */
  protected shareFields(): Fields {
    this.shared = true;
    return this.fields;
  }

  /** A message of the same class over fields that others may hold too. */
  protected withFields(fields: Fields): this {
    const message = new (this.constructor as new () => this)();
    message.fields = fields;
    message.shared = true;
    return message;
  }

  private insertField(rawTag: number, type: TvfType, value: Value): void {
    if (!isTag(rawTag)) throw new TvfError('conversion', 'A tag must be a safe integer from 0 up');
    const tag = rawTag + 0; // -0 becomes 0
    if (this.fields.length === 0) {
      this.fields = listOf(tag, type, value);
      this.shared = false;
      return;
    }
    const fields = this.ownFields();
    const index = seek(fields, tag);
    if (fields[index] !== tag) {
      // Shifting by hand is several times faster than splice on short arrays.
      fields.push(tag, type, value);
      for (let to = fields.length - 1; to >= index + STRIDE; to--) fields[to] = fields[to - STRIDE] as Value;
    }
    fields[index] = tag;
    fields[index + 1] = type;
    fields[index + 2] = value;
  }

  private ownFields(): Fields {
    if (this.shared) {
      this.fields = this.fields.slice();
      this.shared = false;
    }
    return this.fields;
  }
}
