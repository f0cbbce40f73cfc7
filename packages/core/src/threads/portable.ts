import { types } from 'node:util';
import { isTvf, TvfError } from '@prosa/tvf';
import { ServiceError } from '../bus/service-error';
import { WiringError } from '../di/wiring-error';
import { ProcError } from '../proc/proc-error';
import { isError, messageOf } from '../thrown';
import type { MessageClasses, Packed } from './message-classes';

const DEEPEST = 12;
const MOST_VALUES = 1000;

/** An error of any other class arrives as the nearest of these, with its name and its fields. */
const ERROR_CLASSES = [
  ServiceError,
  ProcError,
  TvfError,
  WiringError,
  TypeError,
  RangeError,
  SyntaxError,
  AggregateError,
  Error,
];

type Fields = [key: string, value: Portable, enumerable: boolean][];

/** A failure, an error or whatever else was thrown, in a form that `postMessage` never refuses. */
export type Portable =
  | { readonly is: 'value'; readonly value: unknown }
  | { readonly is: 'message'; readonly packed: Packed }
  | { readonly is: 'error'; readonly type: number; readonly fields: Fields }
  | { readonly is: 'buffer'; readonly bytes: Uint8Array }
  | { readonly is: 'map' | 'set'; readonly items: Portable }
  | { readonly is: 'object' | 'array'; readonly fields: Fields };

/** `postMessage` alone would drop an error's class and fields, and throw on a function among them. */
export function toPortable(root: unknown, classes: MessageClasses): Portable {
  let budget = MOST_VALUES;
  const convert = (value: unknown, depth: number): Portable => {
    if (typeof value === 'function' || typeof value === 'symbol') return { is: 'value', value: undefined };
    if (typeof value !== 'object' || value === null || types.isDate(value)) return { is: 'value', value };
    if (Buffer.isBuffer(value)) return { is: 'buffer', bytes: new Uint8Array(value) };
    if (types.isUint8Array(value)) return { is: 'value', value: new Uint8Array(value) };
    if (depth > DEEPEST || budget <= 0) return { is: 'value', value: undefined };
    const fieldsOf = (keys: string[]): Fields =>
      keys.slice(0, MOST_VALUES).map((key) => {
        budget--;
        return [
          key,
          convert(Reflect.get(value, key), depth + 1),
          Object.prototype.propertyIsEnumerable.call(value, key),
        ];
      });
    try {
      if (isTvf(value)) {
        const { form, bytes } = classes.pack(value);
        // A copy, because a Buffer would take its whole pool along.
        return { is: 'message', packed: { form, bytes: new Uint8Array(bytes) } };
      }
      if (types.isSet(value)) return { is: 'set', items: convert([...value], depth) };
      if (types.isMap(value)) return { is: 'map', items: convert([...value], depth) };
      if (!isError(value))
        return { is: Array.isArray(value) ? 'array' : 'object', fields: fieldsOf(Object.keys(value)) };
      const fields = fieldsOf([...new Set(['name', 'message', 'stack', ...Object.getOwnPropertyNames(value)])]);
      return { is: 'error', type: ERROR_CLASSES.findIndex((type) => value instanceof type), fields };
    } catch (error) {
      return { is: 'value', value: `[${messageOf(error)}]` };
    }
  };
  return convert(root, 0);
}

export function fromPortable(portable: Portable, classes: MessageClasses): unknown {
  if (portable.is === 'value') return portable.value;
  if (portable.is === 'message') {
    try {
      return classes.unpack(portable.packed);
    } catch (error) {
      return `[${messageOf(error)}]`;
    }
  }
  if (portable.is === 'buffer') return Buffer.from(portable.bytes);
  if ('items' in portable) {
    const items = fromPortable(portable.items, classes) as unknown[];
    return portable.is === 'set'
      ? new Set(items)
      : new Map(items.filter((item): item is [unknown, unknown] => Array.isArray(item)));
  }
  let target: object = portable.is === 'array' ? [] : {};
  if (portable.is === 'error') {
    target = Object.setPrototypeOf(new Error(), (ERROR_CLASSES[portable.type] ?? Error).prototype) as object;
  }
  for (const [key, value, enumerable] of portable.fields) {
    Object.defineProperty(target, key, {
      value: fromPortable(value, classes),
      enumerable,
      writable: true,
      configurable: true,
    });
  }
  return target;
}
