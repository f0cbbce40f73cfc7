import {
  IsIn,
  IsInt,
  IsNotEmpty,
  IsOptional,
  IsPositive,
  IsString,
  Matches,
  Max,
  MaxLength,
  Min,
} from 'class-validator';
import { Duration } from '../config/duration';
import { Checked } from '../config/rules';

function checkLength(length: number, { encoding }: FramingSettings): string | undefined {
  if (encoding === 'ascii') return length >= 1 && length <= 10 ? undefined : 'must be from 1 to 10 digits';
  return length === 2 || length === 4 ? undefined : 'must be 2 or 4 bytes, unless encoding is ascii';
}

function checkDelimiter(_: string, { length, encoding, inclusive }: FramingSettings): string | undefined {
  const alone = (length ?? encoding ?? inclusive) === undefined;
  return alone ? undefined : 'takes the place of length, encoding and inclusive. Remove it or them';
}

/** How a stream of bytes is cut into frames. By default each has a binary length of 4 bytes in front. */
export class FramingSettings {
  /** The size of the length prefix: 2 or 4 bytes, or 1 to 10 ASCII digits. Default 4. */
  @IsOptional() @IsInt() @Checked(checkLength) length?: number;

  /** How the length is written: `binary` (big-endian), or `ascii` digits. Default `binary`. */
  @IsOptional() @IsIn(['binary', 'ascii']) encoding?: 'binary' | 'ascii';

  /** Whether the length counts its own bytes. Default false. */
  @IsOptional() inclusive?: boolean;

  /** Text that ends each frame, such as `"\n"`, in place of a length. */
  @IsOptional() @IsString() @IsNotEmpty() @MaxLength(64) @Checked(checkDelimiter) delimiter?: string;

  /** Text sent at the start of each frame, after its length. As many bytes are skipped in a frame that arrives. */
  @IsOptional() @IsString() @MaxLength(128) header?: string;

  /** The same in hexadecimal digits, for a header that is not text, such as a TPDU. */
  @IsOptional()
  @IsString()
  @Matches(/^([\da-f]{2}){0,128}$/i, { message: 'must be pairs of hexadecimal digits, 128 at most' })
  @Checked((_: string, { header }: FramingSettings) =>
    header === undefined ? undefined : 'takes the place of header. Remove one',
  )
  headerHex?: string;

  /** Bytes in a frame at most, in either direction. A peer that sends more loses its connection. Default 1 MiB. */
  @IsInt() @Min(1) @Max(2 ** 30) maxFrame: number = 2 ** 20;

  /** Milliseconds from a frame's first byte to its last. A slower peer loses its connection. Default 10 s. */
  @Duration() @IsPositive() frameTimeout: number = 10_000;
}
