import { isUtf8 } from 'node:buffer';
import type * as Iconv from 'iconv-lite';
import { placeIn } from './place';

// eslint-disable-next-line @typescript-eslint/no-require-imports -- most data is UTF-8
const iconv = (): typeof Iconv => require('iconv-lite') as typeof Iconv;

export const UTF8 = 'utf-8';
const MARKS: [hex: string, encoding: string][] = [
  ['efbbbf', UTF8],
  ['fffe0000', 'utf-32le'],
  ['0000feff', 'utf-32be'],
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be'],
];

/** One spelling for each Unicode form. Without a mark, UTF-16 and UTF-32 are little-endian, as Windows writes them. */
export function canonical(name: string): string {
  const [, bits, order = 'le'] = /^utf[-_]?(8|16|32)[-_]?(le|be)?$/.exec(name.toLowerCase()) ?? [];
  return bits === undefined ? name.toLowerCase() : bits === '8' ? UTF8 : `utf-${bits}${order}`;
}

export function isEncoding(name: string): boolean {
  return canonical(name) === UTF8 || (iconv().encodingExists(name) && !/^(hex|base64|utf-?7.*)$/i.test(name));
}

export const isWide = (encoding: string): boolean => /^utf-(16|32)/.test(encoding);

/** The encoding of bytes and the size of their byte-order mark. The mark wins, then `named`, then XML's declaration. */
export function detectEncoding(bytes: Buffer, named: string | undefined): { encoding: string; mark: number } {
  const start = bytes.toString('hex', 0, 4);
  const marked = MARKS.find(([hex]) => start.startsWith(hex));
  if (marked !== undefined) return { encoding: marked[1], mark: marked[0].length / 2 };
  if (named !== undefined) return { encoding: canonical(named), mark: 0 };
  // Text starts in ASCII, so its zero bytes tell.
  if (/^([0-7](?!0{3}).00){2}$/.test(start) && !start.startsWith('00')) return { encoding: 'utf-16le', mark: 0 };
  if (/^(00(?!00)[0-7].){2}$/.test(start)) return { encoding: 'utf-16be', mark: 0 };
  const declared =
    start === '3c3f786d'
      ? /^<\?xml[^>]*encoding\s*=\s*["']([\w.:-]+)/.exec(bytes.toString('latin1', 0, 200))?.[1]
      : undefined;
  // A declaration that reads as ASCII is not in UTF-16, whatever it says.
  return { encoding: declared === undefined || isWide(canonical(declared)) ? UTF8 : canonical(declared), mark: 0 };
}

/** Undefined if the bytes are not text in that encoding. */
export function tryToDecode(bytes: Buffer, encoding: string): string | undefined {
  if (encoding === UTF8) return isUtf8(bytes) ? bytes.toString() : undefined;
  if (!isEncoding(encoding)) return undefined;
  const text = iconv().decode(bytes, encoding, { stripBOM: false });
  // The library replaces what it cannot read.
  const sound = isWide(encoding)
    ? !/\p{Cs}/u.test(text) && encodeLoosely(text, encoding).equals(bytes)
    : !text.includes('\ufffd');
  return sound ? text : undefined;
}

/** The text of a whole message. */
export function decode(bytes: Buffer, named: string | undefined): string {
  const { encoding, mark } = detectEncoding(bytes, named);
  const text = tryToDecode(bytes.subarray(mark), encoding);
  if (text !== undefined) return text;
  if (!isEncoding(encoding)) throw new Error(`the encoding ${encoding} is unknown`);
  const loose = readLoosely(bytes.subarray(mark), encoding);
  const at = loose.search(/[\ufffd\p{Cs}]/u);
  // A row of a CSV stream comes under a header of its own, so its lines are not those of its file.
  const place = loose.startsWith('sep=') ? '' : ` at ${placeIn(loose, at < 0 ? loose.length : at)}`;
  throw new Error(
    `the bytes are not ${encoding.toUpperCase()}${place}. Name their code page, as in encoding=windows-1252`,
  );
}

export function encodeLoosely(text: string, encoding: string): Buffer {
  return encoding === UTF8 ? Buffer.from(text) : iconv().encode(text, encoding, { addBOM: false });
}

export function encode(text: string, encoding: string): Buffer {
  const bytes = encodeLoosely(text, encoding);
  if (tryToDecode(bytes, encoding) !== text) throw new Error(`it holds a character that ${encoding} lacks`);
  return bytes;
}

/** For judging a stream by its start, which may end inside a character. */
export function readLoosely(bytes: Buffer, encoding: string): string {
  return encoding === UTF8 ? bytes.toString() : iconv().decode(bytes, encoding);
}
