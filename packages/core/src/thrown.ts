import { types } from 'node:util';

/** Whether a value is an Error, also one from another realm. */
export function isError(value: unknown): value is Error {
  return value instanceof Error || types.isNativeError(value);
}

/** The text of whatever was thrown. Objects are not printed: they may hold a message's fields. */
export function messageOf(thrown: unknown): string {
  if (isError(thrown)) return thrown.message || thrown.name;
  return typeof thrown === 'object' && thrown !== null ? 'an object that is not an Error was thrown' : String(thrown);
}
