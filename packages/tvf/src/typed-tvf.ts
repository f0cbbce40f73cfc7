import { convertTvf } from './any-tvf';
import { readBinary } from './codecs/binary-reader';
import { writeBinary } from './codecs/binary-writer';
import { mismatch, toRangedInteger } from './fields/conversions';
import { type Fields, nest, type Nested, typeAt, valueAt } from './fields/fields';
import { FlatTvf, NO_FIELDS } from './flat-tvf';
import { SimpleStringTvf } from './simple-string-tvf';
import { isTvf, type Tvf } from './tvf';
import { TvfError } from './tvf-error';

/** The default message. It keeps each field's type, converts where nothing is lost, and serializes to binary. */
export class TypedTvf extends FlatTvf {
  protected fields: Fields = NO_FIELDS;
  #shared = true;

  static {
    // A promise looks for `then` on every response. Finding it here spares a search of all the inherited methods.
    Object.defineProperty(this.prototype, 'then', { value: undefined, writable: true });
  }

  /** Reads what `serialize` wrote. Anything else is a `serialization` error. */
  static deserialize<T extends TypedTvf>(this: new () => T, data: Uint8Array | string): T {
    const message = new this();
    message.fields = readBinary(data);
    return message;
  }

  override clone(): this {
    if (this.constructor !== TypedTvf) return super.clone();
    // The bus does this twice for each request, and only a class named outright is constructed inline.
    const copy = new TypedTvf();
    copy.fields = this.fields;
    this.#shared = true;
    return copy as this;
  }

  serialize(): Buffer {
    return writeBinary(this.fields);
  }

  getByte(tag: number): number {
    const index = this.locate(tag);
    return toRangedInteger(tag, typeAt(this.fields, index), valueAt(this.fields, index), 'byte') as number;
  }

  getBytes(tag: number): Buffer {
    const index = this.locate(tag);
    const type = typeAt(this.fields, index);
    if (type !== 'bytes') throw mismatch(tag, type, 'bytes');
    return Buffer.from(valueAt(this.fields, index) as Buffer);
  }

  getBuffer(tag: number): Tvf {
    const index = this.locate(tag);
    const type = typeAt(this.fields, index);
    if (type !== 'buffer') throw mismatch(tag, type, 'a nested message');
    const value = valueAt(this.fields, index) as Nested | string;
    return typeof value === 'string' ? SimpleStringTvf.deserialize(value) : this.withFields(value.fields);
  }

  putBuffer(tag: number, value: Tvf): this {
    if (value instanceof TypedTvf) return this.storeField(tag, 'buffer', nest(tag, value.shareFields()));
    // It stays what it is, because only that class can tell that its text is a byte, bytes or a nested message.
    if (value instanceof SimpleStringTvf) return this.storeField(tag, 'buffer', value.serialize());
    if (!isTvf(value)) throw new TvfError('type-mismatch', 'expected a Tvf', tag);
    return this.putBuffer(tag, convertTvf(value, TypedTvf));
  }

  protected get shared(): boolean {
    return this.#shared;
  }

  protected set shared(shared: boolean) {
    this.#shared = shared;
  }
}
