import { Checked } from '@prosa/core';
import { Transform } from 'class-transformer';
import { IsBoolean, IsIn, IsInt, IsNotEmpty, IsOptional, IsString, Matches, Max, Min } from 'class-validator';
import { isEncoding } from './encodings';
import { type Format, FORMATS } from './format';

/** How an endpoint's messages are read and written. */
export class FormatSettings {
  /** In any letter case. Default: by the extension, else by the content; on an output, else the message's own. */
  @IsOptional()
  @Transform(({ value }: { value: unknown }) => (typeof value === 'string' ? value.toUpperCase() : value))
  @IsIn(FORMATS)
  format?: Format;

  /** A code page, such as `windows-1252`. Default: by the byte-order mark or XML's declaration, else UTF-8. */
  @IsOptional()
  @IsString()
  @Checked((name: string) =>
    isEncoding(name) ? undefined : 'is unknown. Use a name such as utf-8, utf-16 or windows-1252',
  )
  encoding?: string;

  /** Between the cells of CSV: one character, or `tab`. Default: detected when reading, and a comma when writing. */
  @IsOptional()
  @Transform(({ value }: { value: unknown }) => (value === 'tab' ? '\t' : value))
  @Matches(/^[^"\r\n]$/, { message: 'must be one character, or tab' })
  separator?: string;

  /** Names with commas between. For CSV input, which then has no header; for output, the header. Default: the data's. */
  @IsOptional() @IsString() @IsNotEmpty() columns?: string;

  /** The XML element around data that has no single root. Default `root`. */
  @IsString() @IsNotEmpty() root: string = 'root';

  /** An XSD file that every XML message must fit. Default none. */
  @IsOptional() @IsString() @IsNotEmpty() schema?: string;

  /** Whether CSV output may start a cell with `=`, `+`, `-` or `@`, which a spreadsheet would run. Default false. */
  @IsOptional() @IsBoolean() formulas?: boolean;

  /** Bytes in a message. Default 64 MiB. */
  @IsInt() @Min(1) @Max(2 ** 28 + 2 ** 27) maxSize: number = 64 * 2 ** 20;

  /** Levels of nesting in a message. Default 100. */
  @IsInt() @Min(1) @Max(1000) maxDepth: number = 100;
}
