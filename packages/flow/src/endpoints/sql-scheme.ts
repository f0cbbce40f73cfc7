import { Checked } from '@prosa/core';
import { IsIn, IsNotEmpty, IsOptional, IsString } from 'class-validator';
import type { Format } from '../formats/format';
import type { EndpointScheme } from './endpoint';
import { EndpointSettings } from './endpoint-settings';
import { Scheme } from './schemes';

function checkPlace(url: string, { format }: TableSettings): string | undefined {
  if (!/^sql:\/\/[^/]+\/[^/]+\/?$/i.test(url)) return 'must be like sql://DATASOURCE/TABLE';
  return format === undefined || format.startsWith('JSON') ? undefined : 'takes no format: its rows are the data';
}

export class TableSettings extends EndpointSettings {
  @Checked(checkPlace) declare url: string;

  /** What becomes of a row whose key is there already. Default: `update` if `key` is given, and otherwise `fail`. */
  @IsOptional() @IsIn(['fail', 'update', 'skip']) onConflict?: 'fail' | 'update' | 'skip';

  /** The columns of a unique index, with commas between. Default: the primary key. */
  @IsOptional() @IsString() @IsNotEmpty() key?: string;

  /** What a field with no column does to its message. A record's own fields never fail it. Default `fail`. */
  @IsIn(['fail', 'ignore']) unknownFields: 'fail' | 'ignore' = 'fail';

  /** A column for the `MID`. With a unique index and `on_conflict=skip`, a repeat adds nothing. Default none. */
  @IsOptional() @IsString() @IsNotEmpty() midColumn?: string;

  override outputFormat(): Format {
    return 'JSON';
  }
}

/** The rows of a table. The flow's `Databases` opens it, because they hold the connections. */
@Scheme({ names: ['sql'], settings: TableSettings, outputModes: ['producer'] })
export class SqlScheme implements EndpointScheme<TableSettings> {
  openOutput(): never {
    throw new Error('sql: opens only in a flow, which has its datasources');
  }
}
