import type { Mask } from '@prosa/tvf';

export type Iso8583Preset = 'iso87-ascii' | 'iso87-bcd';

/** `ascii` is ISO 8859-1, so that any byte passes through. `ebcdic` is code page 037. */
export type Iso8583Charset = 'ascii' | 'ebcdic' | 'ebcdic-500' | 'ebcdic-1047';

/** How a host's messages differ from a preset. Every key that is left out has the preset's value. */
export interface Iso8583Layout {
  /** Default `iso87-ascii`. */
  extends?: Iso8583Preset;
  /** The code page of all that is written as characters: text, digits, length prefixes and hexadecimal. */
  charset?: Iso8583Charset;
  /** How the MTI, numeric fields and track 2 are written. */
  numeric?: 'text' | 'bcd';
  /** How binary fields are written. */
  binary?: 'hex' | 'raw';
  /** How bitmaps are written. */
  bitmap?: 'hex' | 'raw';
  /** How the length of a variable field is written. */
  prefix?: 'text' | 'bcd' | 'binary';
  /** By number: 0 for the MTI, and 2 to 128. */
  fields?: Readonly<Record<number | string, Iso8583Field>>;
}

/** One field. Every key that is left out has the preset's value, or else follows the layout. */
export interface Iso8583Field {
  /** `n` digits, `x+n` a sign and digits, `z` track 2, `b` bytes. The others all mean text. A subfield is `ans`. */
  type?: 'n' | 'x+n' | 'z' | 'b' | 'a' | 'an' | 'ns' | 'ans';
  /** A fixed number of digits (without the sign), characters or bytes; or an `L` for each digit of a length prefix. */
  length?: number | 'L' | 'LL' | 'LLL' | 'LLLL' | 'LLLLL' | 'LLLLLL';
  /** The most that a variable field holds. Default: the preset's, or with a new `length` all that the prefix counts. */
  max?: number;
  /** A code page or `bcd` for digits and track 2, a code page for text, `hex` or `raw` for bytes. */
  encoding?: Iso8583Charset | 'bcd' | 'hex' | 'raw';
  /** How the length of this field is written. */
  prefix?: 'text' | 'bcd' | 'binary';
  /** What the prefix of a `hex` field counts. Default `bytes`. */
  counts?: 'bytes' | 'digits';
  /** The side of the spare nibble in BCD (default: left if fixed, else right), or of the spaces in text (right). */
  pad?: 'left' | 'right';
  /** The spare nibble that is written in BCD. Both are read. Default 0. */
  filler?: 0 | '0' | 'F';
  /** What logs show of it. `none` lifts the preset's mask. */
  mask?: Mask | 'none';
  /** It holds BER-TLV objects, and becomes a nested message by tag. Default false. */
  tlv?: boolean;
  /** It holds these fields, numbered from 1, and becomes a nested message. */
  subfields?: Readonly<Record<number | string, Iso8583Field>>;
  /** The size in bytes of a bitmap in front of the subfields. Default: none, so they follow each other in order. */
  bitmap?: number;
}
