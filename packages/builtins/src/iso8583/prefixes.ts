import { bcd, type Encoding, type Wire } from './encodings';
import type { Style } from './presets';

export const DIGITS = /^\d*$/;

/** How the length of a variable field is written. */
export interface Prefix {
  /** In bytes. */
  readonly width: number;
  /** The greatest length that it can say. */
  readonly most: number;
  read(wire: Wire): number | undefined;
  write(length: number): Wire;
}

export function prefixOf(kind: Style['prefix'], digits: number, charset: Encoding): Prefix {
  if (kind === 'binary') return binary((digits + 1) >> 1);
  const encoding = kind === 'bcd' ? bcd(true, '0') : charset;
  return {
    width: encoding.width(digits),
    most: 10 ** digits - 1,
    read(wire): number | undefined {
      const text = encoding.read(wire, digits);
      return text !== undefined && DIGITS.test(text) ? Number(text) : undefined;
    },
    write: (length) => encoding.write(String(length).padStart(digits, '0')) ?? '',
  };
}

/** Big-endian. */
export function binary(width: number): Prefix {
  return {
    width,
    most: 256 ** width - 1,
    read(wire): number {
      let length = 0;
      for (let at = 0; at < width; at++) length = length * 256 + wire.charCodeAt(at);
      return length;
    },
    write(length): Wire {
      let wire = '';
      for (let at = width - 1; at >= 0; at--) wire += String.fromCharCode((length >>> (8 * at)) & 255);
      return wire;
    },
  };
}
