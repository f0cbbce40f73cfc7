import { types } from 'node:util';
import type { Class } from '../class';
import { decoratedProperties } from './decorations';
import { formatDuration } from './duration-text';
import { snakeCase } from './key-spelling';
import { fieldsOf, type Field } from './settings-fields';
import { isPlainObject, itemShape, type Shape } from './shape';

/** A setting as a file writes it. Maps keep the order of their keys. */
export type Plain = string | number | bigint | boolean | null | Plain[] | Map<string, Plain>;

/** Decides what is written for a field, nested ones included. Undefined leaves it out. */
export type FieldWriter = (field: Field, plain: Plain, settings: object) => Plain | undefined;

/** The values of a settings object under their keys, without those that a file cannot hold. */
export function plainSettings(settings: object, write: FieldWriter): Map<string, Plain> {
  const keys = new Map<string, Plain>();
  for (const field of fieldsOf(settings.constructor as Class<object>)) {
    const plain = plainValue(Reflect.get(settings, field.property), field.shape, write);
    const written = plain === undefined || plain === null ? undefined : write(field, plain, settings);
    if (written !== undefined) keys.set(field.key, written);
  }
  return keys;
}

function plainValue(value: unknown, shape: Shape, write: FieldWriter): Plain | undefined {
  if (typeof value === 'number') return shape.kind === 'duration' ? formatDuration(value) : value;
  if (typeof value === 'string' || typeof value === 'boolean' || typeof value === 'bigint' || value === null) {
    return value;
  }
  if (typeof value !== 'object') return undefined;
  if (types.isDate(value)) return value.toJSON();
  if (value instanceof URL) return value.href;
  if (shape.kind === 'class' && value instanceof shape.type) {
    const subType = shape.discriminator?.subTypes.find((candidate) => candidate.value === value.constructor);
    const keys = plainSettings(value, write);
    return subType && shape.discriminator ? keys.set(snakeCase(shape.discriminator.property), subType.name) : keys;
  }
  // A transform may have made it with `readSettings`.
  if (
    shape.kind === 'any' &&
    !isPlainObject(value) &&
    decoratedProperties(value.constructor as Class<object>).size > 0
  ) {
    return plainSettings(value, write);
  }

  const convert = (item: unknown): Plain | undefined => plainValue(item, itemShape(shape), write);
  if (Array.isArray(value) || types.isSet(value)) {
    const items = Array.from(value as Iterable<unknown>, convert);
    return items.every((item) => item !== undefined) ? items : undefined;
  }
  if (!types.isMap(value) && !isPlainObject(value)) return undefined;
  const keys = new Map<string, Plain>();
  for (const [key, item] of types.isMap(value) ? value : Object.entries(value)) {
    const plain = convert(item);
    if (plain !== undefined) keys.set(String(key), plain);
  }
  return keys;
}
