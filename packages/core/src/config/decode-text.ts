import { refuse } from './report';

/** The text of a file in UTF-8, UTF-16 or UTF-32, with no byte-order mark and with `\n` for every line ending. */
export function decodeText(bytes: Uint8Array, source: string): string {
  const text = decode(bytes, source)
    .replace(/\r\n?/g, '\n')
    // Joining files with `cat` leaves their marks at the start of lines.
    .replace(/^\ufeff+/gm, '')
    // DOS tools end a file with Ctrl+Z.
    // eslint-disable-next-line no-control-regex
    .replace(/\x1a\n?$/, '');
  // eslint-disable-next-line no-control-regex
  const control = /[\x00-\x08\x0b\x0c\x0e-\x1f]/.exec(text);
  if (control) {
    const line = text.slice(0, control.index).split('\n').length;
    refuse({ source, line }, 'holds a control character, so it is damaged or not text. Save it as UTF-8 text.');
  }
  return text;
}

function decode(bytes: Uint8Array, source: string): string {
  const encoding = detectEncoding(bytes);
  try {
    if (encoding === 'utf-32le' || encoding === 'utf-32be') return decodeUtf32(bytes, encoding === 'utf-32le');
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    if (encoding !== 'utf-8') return refuse({ source }, `is damaged ${encoding.toUpperCase()}. Save it as UTF-8.`);
    const lossy = new TextDecoder().decode(bytes);
    const line = lossy.slice(0, lossy.indexOf('\ufffd')).split(/\r\n?|\n/).length;
    // Code pages cannot be told apart, and a wrong guess would change a name or a password without a word.
    return refuse({ source, line }, 'is not UTF-8; its encoding may be a legacy code page. Save the file as UTF-8.');
  }
}

// Without a mark, the zero bytes of the first character tell, since every format starts in ASCII.
function detectEncoding(bytes: Uint8Array): string {
  const start = Buffer.from(bytes.subarray(0, 4)).toString('hex');
  if (/^(0000feff|000000(?!00)..)/.test(start)) return 'utf-32be';
  if (/^(fffe0000|(?!00)..000000)/.test(start)) return 'utf-32le';
  if (/^(feff|00(?!00)..)/.test(start)) return 'utf-16be';
  if (/^(fffe|(?!00)..00)/.test(start)) return 'utf-16le';
  return 'utf-8';
}

function decodeUtf32(bytes: Uint8Array, littleEndian: boolean): string {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  let text = '';
  for (let at = 0; at < bytes.length; at += 4) text += String.fromCodePoint(view.getUint32(at, littleEndian));
  return text;
}
