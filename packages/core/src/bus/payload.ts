import { contractOf, isTvf, isTvfClass, type Tvf, type TvfClass, TypedTvf } from '@prosa/tvf';

// A local name: an import is read through a getter each time.
const Typed = TypedTvf;

/** Turns what users send into the TVF that the bus carries, and back. Both directions throw on a misfit. */
export interface Payload {
  /** The result shares nothing that can change with `value`. */
  encode(value: unknown, tvfClass: TvfClass): Tvf;
  decode(message: Tvf): unknown;
}

/** For a message with no contract. */
export const RAW_PAYLOAD: Payload = {
  encode(value: unknown): Tvf {
    if (value instanceof Typed || isTvf(value)) return value.clone();
    const found = value === undefined || value === null ? String(value) : `a value of type ${typeof value}`;
    throw new TypeError(`expected a Tvf, not ${found}. Build one with tvf({ ... }), or use a typed service.`);
  },
  decode: (message: Tvf): Tvf => message,
};

export function payloadOf(type: new () => object, place: string): Payload {
  if (typeof type !== 'function') {
    throw new TypeError(`The class of ${place} is ${String(type)}. Define it first, and look for a circular import.`);
  }
  return isTvfClass(type) ? RAW_PAYLOAD : contractOf(type);
}
