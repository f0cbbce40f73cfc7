import { MAX_DEPTH, tooDeep } from './fields/fields';
import type { Tvf, TvfClass, TvfType } from './tvf';

// What follows goes through the interface alone, so it works across classes.

export type FieldValue = string | number | bigint | Uint8Array | Date | Tvf;

export function getField(message: Tvf, tag: number, type: TvfType): FieldValue {
  switch (type) {
    case 'string':
      return message.getString(tag);
    case 'signed':
      return message.getSigned(tag);
    case 'unsigned':
      return message.getUnsigned(tag);
    case 'float':
      return message.getFloat(tag);
    case 'byte':
      return message.getByte(tag);
    case 'bytes':
      return message.getBytes(tag);
    case 'date':
      return message.getDate(tag);
    case 'dateTime':
      return message.getDateTime(tag);
    case 'buffer':
      return message.getBuffer(tag);
  }
}

/** The put checks that the value suits the type. */
export function putField(message: Tvf, tag: number, type: TvfType, value: FieldValue): Tvf {
  switch (type) {
    case 'string':
      return message.putString(tag, value as string);
    case 'signed':
      return message.putSigned(tag, value as number | bigint);
    case 'unsigned':
      return message.putUnsigned(tag, value as number | bigint);
    case 'float':
      return message.putFloat(tag, value as number);
    case 'byte':
      return message.putByte(tag, value as number);
    case 'bytes':
      return message.putBytes(tag, value as Uint8Array);
    case 'date':
      return message.putDate(tag, value as Date | string);
    case 'dateTime':
      return message.putDateTime(tag, value as Date | string);
    case 'buffer':
      return message.putBuffer(tag, value as Tvf);
  }
}

/** Copies a message into another class, each field with the type that the source reports. */
export function convertTvf<T extends Tvf>(source: Tvf, tvfClass: TvfClass<T>, depth = 0): T {
  const target = new tvfClass();
  for (const tag of source.keys()) {
    const type = source.typeOf(tag) as TvfType;
    if (type !== 'buffer') putField(target, tag, type, getField(source, tag, type));
    else if (depth < MAX_DEPTH) target.putBuffer(tag, convertTvf(source.getBuffer(tag), tvfClass, depth + 1));
    else throw tooDeep(tag);
  }
  return target;
}

export function haveSameFields(a: Tvf, b: Tvf): boolean {
  return a.size() === b.size() && a.keys().every((tag) => haveSameField(a, b, tag));
}

function haveSameField(a: Tvf, b: Tvf, tag: number): boolean {
  const type = a.typeOf(tag) as TvfType;
  if (type !== b.typeOf(tag)) return false;
  if (type === 'buffer') return haveSameFields(a.getBuffer(tag), b.getBuffer(tag));
  if (type === 'bytes') return Buffer.compare(a.getBytes(tag), b.getBytes(tag)) === 0;
  return Object.is(getField(a, tag, type).valueOf(), getField(b, tag, type).valueOf());
}

/** The fields by tag, for display. */
export function viewOf(message: Tvf, show: (value: FieldValue, tag: number) => unknown): Record<number, unknown> {
  return Object.fromEntries(
    message.keys().map((tag) => [tag, show(getField(message, tag, message.typeOf(tag) as TvfType), tag)]),
  );
}
