import type { FramingSettings } from './framing-settings';

/** Finds frames in a stream of bytes, and marks them in one. It serves many connections, so it keeps no state. */
export interface Framer {
  /**
   * The frame at the start of `bytes`, and how many bytes it takes with its marks; undefined if it is not whole yet.
   * The first `seen` bytes gave undefined before. A throw closes the connection, with that reason.
   */
  read(bytes: Buffer, seen: number): { frame: Buffer; size: number } | undefined;
  /** The bytes to send for a frame. It throws for one that it cannot mark. */
  write(frame: Uint8Array): Uint8Array;
}

export function tooLarge(size: number | string, maxFrame: number): RangeError {
  return new RangeError(`a frame of ${size} bytes is over framing.max_frame (${maxFrame})`);
}

export function framerOf(settings: FramingSettings): Framer {
  const { delimiter, header = '', headerHex } = settings;
  const head = headerHex === undefined ? Buffer.from(header) : Buffer.from(headerHex, 'hex');
  const limit = settings.maxFrame;
  const framer =
    delimiter === undefined ? byLength(settings, limit + head.length) : byDelimiter(Buffer.from(delimiter));
  return head.length === 0 ? framer : withHeader(framer, head);
}

function byLength({ length: width = 4, encoding, inclusive, maxFrame }: FramingSettings, longest: number): Framer {
  const ascii = encoding === 'ascii';
  const own = inclusive ? width : 0;
  const most = (ascii ? 10 : 256) ** width - 1;
  return {
    read(bytes): ReturnType<Framer['read']> {
      if (bytes.length < width) return undefined;
      const length = (ascii ? readDigits(bytes, width) : bytes.readUIntBE(0, width)) - own;
      if (length < 0) throw new RangeError('a length is less than its own size. Check framing.inclusive');
      if (length > longest) throw new RangeError(`${tooLarge(length, maxFrame).message}, or the peer frames otherwise`);
      const size = width + length;
      return bytes.length < size ? undefined : { frame: bytes.subarray(width, size), size };
    },
    write(frame): Uint8Array {
      const length = frame.length + own;
      if (length > most) throw new RangeError(`a frame of ${frame.length} bytes does not fit framing.length`);
      const bytes = Buffer.allocUnsafe(width + frame.length);
      if (ascii) bytes.write(String(length).padStart(width, '0'), 'latin1');
      else bytes.writeUIntBE(length, 0, width);
      bytes.set(frame, width);
      return bytes;
    },
  };
}

function readDigits(bytes: Buffer, width: number): number {
  const text = bytes.toString('latin1', 0, width);
  if (!/^\d+$/.test(text)) throw new RangeError(`a length is not ${width} ASCII digits. Check framing`);
  return Number(text);
}

function byDelimiter(delimiter: Buffer): Framer {
  return {
    read(bytes, seen): ReturnType<Framer['read']> {
      const end = bytes.indexOf(delimiter, Math.max(0, seen - delimiter.length + 1));
      return end < 0 ? undefined : { frame: bytes.subarray(0, end), size: end + delimiter.length };
    },
    write(frame): Uint8Array {
      const bytes = Buffer.concat([frame, delimiter]);
      // The peer would read the rest as a message of its own.
      if (bytes.indexOf(delimiter) < frame.length) throw new RangeError('a frame holds framing.delimiter');
      return bytes;
    },
  };
}

/** The header that arrives is not compared: hosts swap the addresses in theirs. An empty frame has none. */
function withHeader(framer: Framer, header: Buffer): Framer {
  return {
    read(bytes, seen): ReturnType<Framer['read']> {
      const found = framer.read(bytes, seen);
      if (found === undefined || found.frame.length === 0) return found;
      if (found.frame.length < header.length) throw new RangeError('a frame is shorter than framing.header');
      return { frame: found.frame.subarray(header.length), size: found.size };
    },
    write: (frame) => framer.write(frame.length === 0 ? frame : Buffer.concat([header, frame])),
  };
}
