/** How a field is held. `buffer` is a nested message. A class that keeps everything as text reports `string`. */
export type TvfType = 'string' | 'signed' | 'unsigned' | 'float' | 'byte' | 'bytes' | 'date' | 'dateTime' | 'buffer';

/**
 * A message of numbered, typed fields. A tag is a safe integer from 0 up.
 *
 * A message behaves as a value: it shares nothing mutable with its clones, with what is put in it, or with what is
 * read from it. Every failure is a `TvfError`, and a put that fails changes nothing.
 */
export interface Tvf {
  /** The number of fields. A nested message counts as one. */
  size(): number;
  isEmpty(): boolean;
  contains(tag: number): boolean;
  /** Does nothing when the field is absent. */
  remove(tag: number): this;
  /** The tags, ascending, in a new array. */
  keys(): number[];
  /** An independent message of the same class. The bus calls it on every send, so it should be cheap. */
  clone(): Tvf;
  /** Whether both have the same tags, types and values. Floats compare as `Object.is` does. */
  equals(other: Tvf): boolean;
  /** `undefined` when the field is absent. */
  typeOf(tag: number): TvfType | undefined;
  /** The form that the class's static `deserialize` reads. */
  serialize(): Uint8Array | string;

  getString(tag: number): string;
  getSigned(tag: number): bigint;
  getUnsigned(tag: number): bigint;
  /** An integer as a number. Throws `conversion` outside the safe range, where it could round. */
  getInteger(tag: number): number;
  getFloat(tag: number): number;
  getByte(tag: number): number;
  /** A copy of the bytes. */
  getBytes(tag: number): Uint8Array;
  /** Midnight UTC of the day. */
  getDate(tag: number): Date;
  getDateTime(tag: number): Date;
  /** A copy of the nested message: put it back to keep a change. */
  getBuffer(tag: number): Tvf;

  putString(tag: number, value: string): this;
  /** From -2^63 to 2^63 - 1. A number must be a safe integer. */
  putSigned(tag: number, value: number | bigint): this;
  /** From 0 to 2^64 - 1. A number must be a safe integer. */
  putUnsigned(tag: number, value: number | bigint): this;
  putFloat(tag: number, value: number): this;
  /** From 0 to 255. */
  putByte(tag: number, value: number): this;
  putBytes(tag: number, value: Uint8Array): this;
  /** Keeps the UTC day of a Date, or of text such as `1995-01-10`, in the years 0000 to 9999. */
  putDate(tag: number, value: Date | string): this;
  /** A Date, or text such as `2023-06-05T15:02:00`, in the years 0000 to 9999. Text with no offset is UTC. */
  putDateTime(tag: number, value: Date | string): this;
  /** Nests a snapshot of a message of any class. */
  putBuffer(tag: number, value: Tvf): this;
}

/** A class of messages: `new` gives an empty one, and `deserialize` reads what `serialize` wrote. */
export interface TvfClass<T extends Tvf = Tvf> {
  new (): T;
  deserialize(data: Uint8Array | string): T;
}

/** Whether a value is a message, of any class. */
export function isTvf(value: unknown): value is Tvf {
  if (typeof value !== 'object' || value === null) return false;
  // Named reads, not a loop over names: the engine then reduces them to one check of the object's class.
  const candidate = value as Partial<Tvf>;
  return (
    typeof candidate.getBuffer === 'function' &&
    typeof candidate.putBuffer === 'function' &&
    typeof candidate.typeOf === 'function' &&
    typeof candidate.keys === 'function' &&
    typeof candidate.clone === 'function' &&
    typeof candidate.serialize === 'function'
  );
}

/** Whether a value is a class of messages, with its static `deserialize`. */
export function isTvfClass(value: unknown): value is TvfClass {
  return (
    typeof value === 'function' &&
    typeof (value as Partial<TvfClass>).deserialize === 'function' &&
    isTvf(value.prototype)
  );
}
