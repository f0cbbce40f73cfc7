import type { Iso8583Charset } from './layout';

/** Bytes as a string with one character for each, which is far cheaper to cut and join than a Buffer. */
export type Wire = string;

export const toWire = (bytes: Uint8Array): Wire =>
  Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength).toString('latin1');
export const toBytes = (wire: Wire): Buffer => Buffer.from(wire, 'latin1');

/** How digits, characters or bytes are written. Undefined means that the input has no such form. */
export interface Encoding {
  /** For errors: what `read` expects. */
  readonly name: string;
  /** The bytes that so many digits, characters or bytes take. */
  width(units: number): number;
  read(wire: Wire, units: number): string | undefined;
  write(value: string): Wire | undefined;
}

const PAST_LATIN1 = /[\u0100-\uffff]/;
export const HEX_PAIRS = /^(?:[\da-f]{2})*$/i;

export const RAW: Encoding = {
  name: 'ascii',
  width: (units) => units,
  read: (wire) => wire,
  write: (value) => (PAST_LATIN1.test(value) ? undefined : value),
};

/** The ISO 8859-1 character of each byte of code page 037. */
const CP037 =
  '000102039c09867f978d8e0b0c0d0e0f101112139d8508871819928f1c1d1e1f' +
  '80818283840a171b88898a8b8c050607909116939495960498999a9b14159e1a' +
  '20a0e2e4e0e1e3e5e7f1a22e3c282b7c26e9eaebe8edeeefecdf21242a293bac' +
  '2d2fc2c4c0c1c3c5c7d1a62c255f3e3ff8c9cacbc8cdcecfcc603a2340273d22' +
  'd8616263646566676869abbbf0fdfeb1b06a6b6c6d6e6f707172aabae6b8c6a4' +
  'b57e737475767778797aa1bfd0dddeae5ea3a5b7a9a7b6bcbdbe5b5dafa8b4d7' +
  '7b414243444546474849adf4f6f2f3f57d4a4b4c4d4e4f505152b9fbfcf9faff' +
  '5cf7535455565758595ab2d4d6d2d3d530313233343536373839b3dbdcd9da9f';

const UNLIKE_CP037: Readonly<Record<Exclude<Iso8583Charset, 'ascii'>, Readonly<Record<number, string>>>> = {
  ebcdic: {},
  'ebcdic-500': { 0x4a: '[', 0x4f: '!', 0x5a: ']', 0x5f: '^', 0xb0: '¢', 0xba: '¬', 0xbb: '|' },
  'ebcdic-1047': { 0x5f: '^', 0xad: '[', 0xb0: '¬', 0xba: 'Ý', 0xbb: '¨', 0xbd: ']' },
};

const codePages = new Map<Iso8583Charset, Encoding>();

export function codePage(name: Iso8583Charset): Encoding {
  if (name === 'ascii') return RAW;
  let page = codePages.get(name);
  if (page !== undefined) return page;
  const characters = Buffer.from(CP037, 'hex').map((code, byte) => UNLIKE_CP037[name][byte]?.charCodeAt(0) ?? code);
  const bytes = characters.map((_, code) => characters.indexOf(code));
  page = {
    name,
    width: (units): number => units,
    read: (wire): string => translate(wire, characters),
    write: (value): Wire | undefined => (PAST_LATIN1.test(value) ? undefined : translate(value, bytes)),
  };
  codePages.set(name, page);
  return page;
}

function translate(text: string, table: Uint8Array): string {
  let result = '';
  for (let at = 0; at < text.length; at++) result += String.fromCharCode(table[text.charCodeAt(at)] ?? 0);
  return result;
}

const NIBBLES = '0123456789ABCDEF';

function unpack(wire: Wire): string {
  let digits = '';
  for (let at = 0; at < wire.length; at++) {
    const byte = wire.charCodeAt(at);
    digits += NIBBLES.charAt(byte >> 4) + NIBBLES.charAt(byte & 15);
  }
  return digits;
}

function pack(digits: string): Wire | undefined {
  if (!HEX_PAIRS.test(digits)) return undefined;
  const nibble = (code: number): number => (code & 15) + (code > 64 ? 9 : 0);
  let wire = '';
  for (let at = 0; at < digits.length; at += 2) {
    wire += String.fromCharCode((nibble(digits.charCodeAt(at)) << 4) | nibble(digits.charCodeAt(at + 1)));
  }
  return wire;
}

/** Bytes as two characters each. */
export function hex(charset: Encoding): Encoding {
  return {
    name: `hexadecimal in ${charset.name}`,
    width: (units) => 2 * units,
    read: (wire) => pack(charset.read(wire, wire.length) ?? ''),
    write: (value) => charset.write(unpack(value)),
  };
}

/** Two digits to a byte. The nibble D is the `=` of track 2. */
export function bcd(padLeft: boolean, filler: string): Encoding {
  return {
    name: 'BCD',
    width: (units) => (units + 1) >> 1,
    read(wire, units): string | undefined {
      const digits = unpack(wire).replaceAll('D', '=');
      if (digits.length === units) return digits;
      // Any other nibble is a digit, which a layout that pads on the wrong side would drop.
      const spare = digits.charAt(padLeft ? 0 : units);
      if (spare !== '0' && spare !== 'F') return undefined;
      return padLeft ? digits.slice(1) : digits.slice(0, -1);
    },
    write(value): Wire | undefined {
      const spare = value.length % 2 === 0 ? '' : filler;
      return pack((padLeft ? spare + value : value + spare).replaceAll('=', 'D'));
    },
  };
}
