import { isUtf8 } from 'node:buffer';
import { types } from 'node:util';
import { Decimal, scalarText } from '../formats/data';
import { stringifyJson } from '../formats/json-writer';
import { type FieldType, shortestFloat } from './field-type';
import { RecordError } from './record-error';

const WHOLE = /^([+-]?\d{1,30})(?:\.0*)?$/;
const NUMBER = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;

/** A field of a record, or a property of a processor. A reader throws if the value is absent, or would change. */
export class Field {
  constructor(
    readonly name: string,
    readonly type: FieldType,
    readonly rawValue: unknown,
  ) {}

  /** False for null, and for a property that has no value and no default. */
  isSet(): boolean {
    return this.rawValue !== undefined && this.rawValue !== null;
  }

  /** Bytes are read as UTF-8. A time is in ISO 8601, and an array, a map or a record in JSON. */
  asString(): string {
    const value = this.rawValue;
    if (typeof value === 'string') return value;
    if (!this.isSet()) return this.refuse('text');
    if (types.isUint8Array(value)) return isUtf8(value) ? Buffer.from(value).toString() : this.refuse('UTF-8 text');
    if (typeof value === 'number') return String(this.type === 'float' ? shortestFloat(value) : value);
    return scalarText(value) ?? stringifyJson(value);
  }

  /** A whole number of 32 bits. */
  asInteger(): number {
    return Number(this.whole(32, 'an int'));
  }

  /** A whole number of 64 bits. A time gives its epoch milliseconds. */
  asLong(): bigint {
    return this.whole(64, 'a long');
  }

  asDouble(): number {
    const value = this.rawValue;
    if (typeof value === 'number') return value;
    const text = this.digits();
    return NUMBER.test(text) && Number.isFinite(Number(text)) ? Number(text) : this.refuse('a number');
  }

  /** From `true` or `false`, in any letter case. */
  asBoolean(): boolean {
    const value = this.rawValue;
    if (typeof value === 'boolean') return value;
    const word = this.digits().toLowerCase();
    return word === 'true' || word === 'false' ? word === 'true' : this.refuse('true or false');
  }

  private whole(bits: number, what: string): bigint {
    const value = this.rawValue;
    // Such a number has lost digits already.
    const digits =
      typeof value === 'number' && !Number.isSafeInteger(value) ? undefined : WHOLE.exec(this.digits())?.[1];
    const number = digits === undefined ? undefined : BigInt(digits);
    return number !== undefined && BigInt.asIntN(bits, number) === number ? number : this.refuse(what);
  }

  private digits(): string {
    const value = this.rawValue;
    if (typeof value === 'string') return value.trim();
    if (types.isDate(value)) return String(value.getTime());
    return typeof value === 'number' || typeof value === 'bigint' || value instanceof Decimal ? String(value) : '';
  }

  private refuse(what: string): never {
    throw new RecordError(
      'conversion_error',
      this.isSet() ? `${this.name} is not ${what}` : `${this.name} has no value`,
    );
  }
}
