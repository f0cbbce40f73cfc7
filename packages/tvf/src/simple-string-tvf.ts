import { convertTvf } from './any-tvf';
import { hasLoneSurrogate, readText, writeText } from './codecs/text-codec';
import { parseHex, toText } from './fields/conversions';
import type { Value } from './fields/fields';
import type { Fields } from './fields/fields';
import { FlatTvf, NO_FIELDS } from './flat-tvf';
import { isTvf, type Tvf, type TvfType } from './tvf';
import { TvfError } from './tvf-error';

/** A message that keeps every field as text, and serializes as the Rust framework's class of the same name does. */
export class SimpleStringTvf extends FlatTvf {
  protected fields: Fields = NO_FIELDS;
  #shared = true;

  /** Reads `tag;length;value;` fields in any order, from text or its UTF-8. Anything else is a `serialization` error. */
  static deserialize<T extends SimpleStringTvf>(this: new () => T, data: Uint8Array | string): T {
    const message = new this();
    message.fields = readText(data);
    return message;
  }

  serialize(): string {
    return writeText(this.fields);
  }

  getByte(tag: number): number {
    const bytes = this.getBytes(tag);
    if (bytes.length !== 1) throw new TvfError('conversion', 'a byte is two hexadecimal digits', tag);
    return bytes.readUInt8();
  }

  getBytes(tag: number): Buffer {
    return parseHex(tag, this.getString(tag));
  }

  getBuffer(tag: number): this {
    const text = this.getString(tag);
    try {
      return this.withFields(readText(text));
    } catch {
      throw new TvfError('conversion', 'the text is not a nested message', tag);
    }
  }

  putBuffer(tag: number, value: Tvf): this {
    if (!isTvf(value)) throw new TvfError('type-mismatch', 'expected a Tvf', tag);
    const nested = value instanceof SimpleStringTvf ? value : convertTvf(value, SimpleStringTvf);
    return super.storeField(tag, 'string', writeText(nested.fields));
  }

  protected get shared(): boolean {
    return this.#shared;
  }

  protected set shared(shared: boolean) {
    this.#shared = shared;
  }

  protected override storeField(tag: number, type: TvfType, value: Value): this {
    return super.storeField(tag, 'string', textOf(tag, type, value));
  }
}

function textOf(tag: number, type: TvfType, value: Value): string {
  if (type === 'byte') return (value as number).toString(16).padStart(2, '0');
  if (type === 'bytes') return (value as Buffer).toString('hex');
  // The shared form stops at the second.
  if (type === 'dateTime') return toText(tag, type, value).slice(0, 19);
  if (type === 'string' && hasLoneSurrogate(value as string)) {
    throw new TvfError('conversion', 'the text has a lone surrogate, which UTF-8 cannot carry', tag);
  }
  return toText(tag, type, value);
}
