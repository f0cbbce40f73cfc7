const BRAND = Symbol.for('prosa.Iso8583Error');

/** A message that does not fit its layout, or a layout that makes no sense. It never holds a field's value. */
export class Iso8583Error extends Error {
  /** The field at fault: 0 is the MTI and 1 the bitmap. Undefined when no one field of a message is. */
  readonly field: number | undefined;
  /** Bytes from the start of the message to the fault. Undefined for a mistake in a layout. */
  readonly offset: number | undefined;

  constructor(message: string, place: { field?: number; offset?: number } = {}) {
    super(message);
    this.field = place.field;
    this.offset = place.offset;
  }

  static {
    Object.defineProperties(this.prototype, {
      name: { value: 'Iso8583Error', writable: true, configurable: true },
      [BRAND]: { value: true },
    });
  }

  /** Recognises the errors of another copy of this package too. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    if (this !== Iso8583Error) return Function.prototype[Symbol.hasInstance].call(this, value);
    return typeof value === 'object' && value !== null && BRAND in value;
  }
}

const NAMES: Readonly<Record<string, string>> = { 0: ' (the MTI)', 1: ' (the bitmap)' };

/** `path` is a field, or a subfield such as `48.2`. Under a wrong layout even a length may be card data: quote none. */
export function fieldError(path: string, offset: number, reason: string): Iso8583Error {
  const message = `Field ${path}${NAMES[path] ?? ''} at offset ${offset}: ${reason}.`;
  return new Iso8583Error(message, { field: parseInt(path, 10), offset });
}

/** `place` is the path of a key, such as `fields.48.length`. */
export function layoutError(place: string, mistake: string): Iso8583Error {
  return new Iso8583Error(place === '' ? mistake : `${place}: ${mistake}`);
}
