import type { Tvf } from '@prosa/tvf';
import type { Field } from './compile-layout';
import { HEX_PAIRS, toWire, type Wire } from './encodings';
import { DIGITS } from './prefixes';

/** Why a value cannot be written. Whoever catches it knows the place. */
export class Misfit extends Error {}

/** Bytes, or their hexadecimal text, which is all that a message made from text or JSON can hold. */
export function bytesOf(message: Tvf, tag: number): Wire {
  if (message.typeOf(tag) !== 'string') return toWire(message.getBytes(tag));
  const text = message.getString(tag);
  if (!HEX_PAIRS.test(text)) throw new Misfit('expected bytes, or pairs of hexadecimal digits');
  return Buffer.from(text, 'hex').toString('latin1');
}

/** The characters of a field that is not binary, padded if it is fixed. They may still be too many. */
export function textOf(message: Tvf, field: Field): string {
  const { tag, kind, length } = field;
  const type = message.typeOf(tag);
  if (type === 'date' || type === 'dateTime') throw new Misfit('a date has no one form. Put its digits');
  if (type === 'float' && !Number.isSafeInteger(message.getFloat(tag))) {
    throw new Misfit('expected a whole number that a float holds exactly. Give an amount in minor units');
  }
  const text = message.getString(tag);
  if (kind === 'amount') return signed(text, length, type === 'string');
  if (kind === 'digits' && !DIGITS.test(text)) throw new Misfit('expected digits only');
  if (field.prefix !== undefined) return text;
  if (kind === 'digits' && text === '') throw new Misfit('it is empty. Leave it out, or put a number');
  // The number 36 in the currency field is 036.
  if (kind === 'digits' || (type !== 'string' && DIGITS.test(text))) return text.padStart(length, '0');
  return field.spacesLeft ? text.padStart(length) : text.padEnd(length);
}

function signed(text: string, digits: number, isText: boolean): string {
  // At full width the first character is the sign, whatever the host that sent it chose for one.
  if (isText && text.length === digits + 1 && DIGITS.test(text.slice(1))) return text;
  const [, sign, amount] = /^([CD+-]?)(\d+)$/.exec(text) ?? [];
  if (amount === undefined) throw new Misfit('expected C or D and digits, or a number');
  return (sign === 'D' || sign === '-' ? 'D' : 'C') + amount.padStart(digits, '0');
}
