import { under } from '../contracts/nested-codecs';
import { isTvfClass, type Tvf, type TvfClass } from '../tvf';
import { TvfError } from '../tvf-error';
import { TypedTvf } from '../typed-tvf';
import type { JsonField } from './json-scalars';
import type { JsonShape } from './json-shape';
import { readJson } from './json-text';
import { namedShape } from './named-shape';
import { TAGGED } from './tagged-shape';

/** Turns messages into JSON and back. Its `TvfError`s name the place, never a value. */
export interface JsonCodec {
  /**
   * A new message, a `TypedTvf` by default. It checks names, types and ranges, and leaves missing fields and
   * class-validator rules to the contract's `decode`.
   */
  parse(text: string, tvfClass?: TvfClass): Tvf;
  /** The values are not masked. With a contract, tags that it does not declare are left out. */
  stringify(message: Tvf): string;
  /**
   * Sets a field from the text of a URL's parameter, or a list from several. It refuses to change a field that is
   * already there.
   */
  putParameter(message: Tvf, key: string, text: string | readonly string[]): void;
  /** The fields as a URL's parameters, not yet escaped. A list repeats its key; a nested message is refused. */
  parameters(message: Tvf): [key: string, text: string][];
}

class ShapeCodec implements JsonCodec {
  constructor(private readonly shape: JsonShape) {}

  parse(text: string, tvfClass: TvfClass = TypedTvf): Tvf {
    const { value, properties } = readJson(text);
    const reading = { tvfClass, properties: 0 };
    const message = this.shape.read(value, reading);
    // Parsers disagree on which of the two counts, so a filter in front may have checked the other.
    if (reading.properties !== properties) throw new TvfError('serialization', 'A JSON object has the same key twice');
    return message;
  }

  stringify(message: Tvf): string {
    return this.shape.write(message, 0);
  }

  putParameter(message: Tvf, key: string, text: string | readonly string[]): void {
    const { tag, field } = this.shape.member(key);
    const { fromText = String } = field.item ?? field;
    const before = message.contains(tag) ? message.clone() : undefined;
    try {
      const values = [text].flat().map((each) => fromText(each));
      if (field.item === undefined && values.length !== 1) throw new TvfError('conversion', 'expected one value');
      const reading = { tvfClass: message.constructor as TvfClass, properties: 0 };
      field.put(before ?? message, tag, field.item === undefined ? values[0] : values, reading);
      if (before?.equals(message) === false) throw new TvfError('conversion', 'given twice, with different values');
    } catch (error) {
      throw under(key, tag, error);
    }
  }

  parameters(message: Tvf): [key: string, text: string][] {
    return this.shape.membersOf(message).flatMap(({ key, tag, field }): [string, string][] => {
      try {
        const { item } = field;
        if (item === undefined) return [[key, textOf(field, message, tag)]];
        const list = message.getBuffer(tag);
        return list.keys().map((index) => [key, textOf(item, list, index)]);
      } catch (error) {
        throw under(key, tag, error);
      }
    });
  }
}

function textOf(field: JsonField, message: Tvf, tag: number): string {
  const json = field.write(message, tag, 0);
  if (json.startsWith('{')) throw new TvfError('type-mismatch', 'a URL cannot carry a nested message');
  return json.startsWith('"') ? (JSON.parse(json) as string) : json;
}

const BY_TAG = new ShapeCodec(TAGGED);
const codecs = new WeakMap<object, JsonCodec>();

/**
 * The JSON form of a contract, whose keys are its property names. With no class, or with a TVF class, the keys are the
 * tags. It is built once for each class.
 */
export function jsonCodec(contract?: new () => object): JsonCodec {
  if (contract === undefined) return BY_TAG;
  let codec = codecs.get(contract);
  if (codec === undefined) {
    codec = isTvfClass(contract) ? BY_TAG : new ShapeCodec(namedShape(contract));
    codecs.set(contract, codec);
  }
  return codec;
}
