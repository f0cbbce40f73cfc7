import { detectEncoding, tryToDecode } from './encodings';

/** The text of a script's file. */
export function decodeSource(bytes: Buffer): string {
  const { encoding, mark } = detectEncoding(bytes, undefined);
  const text = tryToDecode(bytes.subarray(mark), encoding);
  if (text === undefined) throw new Error('it is not UTF-8. Save it as UTF-8');
  return text;
}
