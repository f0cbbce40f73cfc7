/**
 * - `field-not-found`: the message has no such field.
 * - `type-mismatch`: no value of this type could serve, as with bytes read as a date.
 * - `conversion`: the type could serve but this value does not: out of range, badly written, or against a rule.
 * - `serialization`: the input is not a serialized message.
 */
export type TvfErrorKind = 'field-not-found' | 'type-mismatch' | 'conversion' | 'serialization';

const BRAND = Symbol.for('@prosa/tvf.TvfError');

/** A field or a message that cannot be read or written. It never holds a field's value, so it is safe to log. */
export class TvfError extends Error {
  readonly kind: TvfErrorKind;
  /** What is wrong, without the place. */
  readonly reason: string;
  /** The field at fault, when there is one. In a nested message, the innermost tag. */
  readonly tag: number | undefined;
  /** The path of the contract's property at fault, such as `items[2].amount`. */
  readonly field: string | undefined;

  constructor(kind: TvfErrorKind, reason: string, tag?: number, field?: string) {
    // A caller who swaps tag and value must not find the value here.
    const safeTag = typeof tag === 'number' ? tag : undefined;
    super(placeOf(safeTag, field) + reason);
    this.kind = kind;
    this.reason = reason;
    this.tag = safeTag;
    this.field = field;
  }

  static {
    Object.defineProperties(this.prototype, {
      name: { value: 'TvfError', writable: true, configurable: true },
      [BRAND]: { value: true },
    });
  }

  /** Recognises the errors of another copy of this package too. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    if (this !== TvfError) return Function.prototype[Symbol.hasInstance].call(this, value);
    return typeof value === 'object' && value !== null && BRAND in value;
  }
}

function placeOf(tag: number | undefined, field: string | undefined): string {
  if (field === undefined) return tag === undefined ? '' : `Tag ${tag}: `;
  return tag === undefined ? `${field}: ` : `${field} (tag ${tag}): `;
}
