import { Transform } from 'class-transformer';
import { IsBoolean, IsIn, IsInt, IsNotEmpty, IsOptional, IsString, Max, Min } from 'class-validator';
import { type Format, FORMATS } from './format';

/** How an endpoint's messages are read and written. */
export class FormatSettings {
  /** In any letter case. Default: by the extension, else by the content; on an output, else the message's own. */
  @IsOptional()
  @Transform(({ value }: { value: unknown }) => (typeof value === 'string' ? value.toUpperCase() : value))
  @IsIn(FORMATS)
  format?: Format;

  /** A code page, such as `windows-1252`. Default: by the byte-order mark or XML's declaration, else UTF-8. */
  @IsOptional() @IsString() @IsNotEmpty() encoding?: string;

  /** An XSD file that every XML message must fit. Default none. */
  @IsOptional() @IsString() @IsNotEmpty() schema?: string;

  /** Whether CSV output may start a cell with `=`, `+`, `-` or `@`, which a spreadsheet would run. Default false. */
  @IsOptional() @IsBoolean() formulas?: boolean;

  /** Bytes in a message. Default 64 MiB. */
  @IsInt() @Min(1) @Max(2 ** 28 + 2 ** 27) maxSize: number = 64 * 2 ** 20;

  /** Levels of nesting in a message. Default 100. */
  @IsInt() @Min(1) @Max(1000) maxDepth: number = 100;
}
