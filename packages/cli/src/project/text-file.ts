import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { isUtf8 } from 'node:buffer';
import { mistake } from '../command';

/** A user's file, as text with `\n`. It is written back in the encoding and with the line ends that it had. */
export class TextFile {
  /** Empty for a file that does not exist. */
  readonly text: string;
  private readonly encoding: 'utf8' | 'utf16le';
  private readonly mark: string;
  private readonly lineEnd: string;

  constructor(readonly path: string) {
    const bytes = existsSync(path) ? readFileSync(path) : Buffer.alloc(0);
    this.encoding = bytes[0] === 0xff && bytes[1] === 0xfe ? 'utf16le' : 'utf8';
    if (this.encoding === 'utf8' && (!isUtf8(bytes) || bytes.includes(0)))
      mistake(`${path} is not UTF-8, so it cannot be edited safely. Save it as UTF-8.`);
    const whole = bytes.toString(this.encoding);
    this.mark = whole.startsWith('\ufeff') ? '\ufeff' : '';
    this.lineEnd = whole.includes('\r\n') ? '\r\n' : '\n';
    this.text = whole.slice(this.mark.length).replaceAll('\r\n', '\n');
  }

  bytesFor(text: string): Buffer {
    return Buffer.from(this.mark + text.replaceAll('\n', this.lineEnd), this.encoding);
  }

  write(text: string): void {
    mkdirSync(dirname(this.path), { recursive: true });
    writeFileSync(this.path, this.bytesFor(text));
  }
}
