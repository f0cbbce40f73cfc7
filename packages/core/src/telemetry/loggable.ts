import { types } from 'node:util';
import { isError } from '../thrown';

const DEEPEST = 16;
/** Values in one line, at most. A socket or a container reaches thousands of objects. */
const MOST_VALUES = 2000;

/** A copy of any value that JSON can hold: errors with their causes, bigints, maps and cycles included. */
export function loggable(root: unknown): unknown {
  const ancestors: object[] = [];
  let budget = MOST_VALUES;

  const copy = (value: unknown): unknown => {
    budget--;
    if (typeof value === 'bigint' || typeof value === 'symbol') return value.toString();
    if (typeof value === 'function') return `[Function ${value.name}]`;
    if (typeof value === 'number' && !Number.isFinite(value)) return String(value);
    if (typeof value !== 'object' || value === null) return value;
    if (ancestors.includes(value)) return '[Circular]';
    if (ancestors.length >= DEEPEST) return '[Too deep]';
    ancestors.push(value);
    try {
      return copyObject(value);
    } catch {
      return '[Unreadable]';
    } finally {
      ancestors.pop();
    }
  };

  const copyEntries = (entries: Iterable<[unknown, unknown]>): [string, unknown][] => {
    const copies: [string, unknown][] = [];
    for (const [key, value] of entries) {
      if (budget <= 0) return [...copies, ['...', '[Too many values]']];
      if (value !== undefined) copies.push([String(key), copy(value)]);
    }
    return copies;
  };

  const copyObject = (value: object): unknown => {
    if (isError(value)) {
      const { name, message, stack, cause } = value;
      const { errors } = value as Partial<AggregateError>;
      return Object.fromEntries(
        copyEntries(Object.entries({ name, message, ...(value as object), stack, cause, errors })),
      );
    }
    if (ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value)) return `[${value.byteLength} bytes]`;
    if (Array.isArray(value) || types.isSet(value)) {
      return copyEntries(Array.from(value, (item, index) => [index, item ?? null])).map(([, item]) => item);
    }
    if (types.isMap(value)) return Object.fromEntries(copyEntries(value));
    const { toJSON } = value as { toJSON?: unknown };
    if (typeof toJSON === 'function') return copy(toJSON.call(value));
    return Object.fromEntries(copyEntries(Object.entries(value)));
  };

  return copy(root);
}
