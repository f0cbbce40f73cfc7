// What parsed data carries beside its values, so that it is written back as it was read. The keys are symbols, which a
// spread copies and `Object.keys` does not list. They are set only where they are needed.

/** On an object or an array: by key, how a number was written, if not as JavaScript would. */
export const SPELLING = Symbol('spelling');
/** On an object: its keys in the order written, once for each repeat, if the object's own order does not tell.
 * An entry of white space is what stood between two XML elements. */
export const LAYOUT = Symbol('layout');

export interface Holder extends Record<string, unknown> {
  [SPELLING]?: Record<string, string>;
  [LAYOUT]?: readonly string[];
}

/** A number with more digits than a float holds. Arithmetic on it rounds; its text does not. */
export class Decimal {
  constructor(readonly text: string) {}

  toString(): string {
    return this.text;
  }

  valueOf(): number {
    return Number(this.text);
  }
}

/** Unlike assignment, it makes `__proto__` an ordinary key. */
export function put(holder: object, key: string, value: unknown): void {
  if (key === '__proto__')
    Object.defineProperty(holder, key, { value, enumerable: true, writable: true, configurable: true });
  else (holder as Holder)[key] = value;
}

/** The keys of an object, in the order in which they were written. */
export function keysOf(holder: Holder): string[] {
  const layout = holder[LAYOUT];
  return layout === undefined
    ? Object.keys(holder)
    : [...new Set([...layout.filter((key) => Object.hasOwn(holder, key)), ...Object.keys(holder)])];
}

/** The text of a value that has no parts, or undefined for an object or an array. */
export function scalarText(value: unknown, spelling?: string): string | undefined {
  if (value === null || value === undefined) return '';
  if (typeof value === 'number') {
    if (!Number.isFinite(value)) throw new Error('a number is NaN or infinite');
    return spelling !== undefined && Object.is(Number(spelling), value) ? spelling : String(value);
  }
  if (typeof value === 'string' || typeof value === 'boolean' || typeof value === 'bigint' || value instanceof Decimal)
    return String(value);
  if (Buffer.isBuffer(value)) return value.toString('base64');
  const kind = Object.prototype.toString.call(value).slice(8, -1);
  if (kind === 'Date') return (value as Date).toISOString();
  // A Map, or a promise that was not awaited, would be written as empty.
  if (kind !== 'Object' && kind !== 'Array') throw new Error(`a ${kind} cannot be written`);
  return undefined;
}

/** Levels that a writer goes down. Also where an object that holds itself ends. */
export const DEEPEST = 1000;

export function tooDeep(maxDepth: number): Error {
  return new Error(`it nests more than max_depth (${maxDepth}) levels`);
}
