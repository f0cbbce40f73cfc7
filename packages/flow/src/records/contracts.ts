import { contractFields, contractOf, isTvfClass, jsonCodec, type Tvf } from '@prosa/tvf';
import { type Holder, scalarText } from '../formats/data';
import { parseJson } from '../formats/json-reader';
import { stringifyJson } from '../formats/json-writer';
import { typeOfValue } from './field-type';

/** A contract, or a TVF class, whose keys are the tags. */
type Shape = (new () => object) | undefined;

export function isContract(shape: Shape): shape is new () => object {
  return shape !== undefined && !isTvfClass(shape);
}

/** Throws a `TvfError` if the values break the contract. Those that it has no key for are left out, unless `strict`. */
export function encodeContract(shape: Shape, values: Holder, strict = false): Tvf {
  const codec = jsonCodec(shape);
  const keys =
    isContract(shape) && !strict ? contractFields(shape).map(({ property }) => property) : Object.keys(values);
  const given = keys.filter((key) => Object.hasOwn(values, key) && values[key] !== null);
  // The fields of a log are all text, so a scalar is read as its property's type.
  const texts = new Map(given.map((key) => [key, isContract(shape) ? scalarText(withHex(values[key])) : undefined]));
  const rest = given.filter((key) => texts.get(key) === undefined);
  const message = codec.parse(stringifyJson(Object.fromEntries(rest.map((key) => [key, withHex(values[key])]))));
  for (const [key, text] of texts) if (text !== undefined) codec.putParameter(message, key, text);
  if (isContract(shape)) contractOf(shape).decode(message);
  return message;
}

/** The JSON of a message has bytes in hexadecimal. */
function withHex(value: unknown): unknown {
  if (Buffer.isBuffer(value)) return value.toString('hex');
  if (Array.isArray(value)) return value.map(withHex);
  return typeOfValue(value) === 'map'
    ? Object.fromEntries(Object.entries(value as Holder).map(([key, item]) => [key, withHex(item)]))
    : value;
}

export function decodeContract(shape: Shape, message: Tvf): Holder {
  return (isContract(shape) ? contractOf(shape).decode(message) : parseJson(jsonCodec().stringify(message))) as Holder;
}
