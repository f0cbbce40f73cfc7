import { Checked, ProcSettings, Secret, StreamSettings } from '@prosa/core';
import { Type } from 'class-transformer';
import { ArrayNotEmpty, ArrayUnique, IsInt, IsNotEmpty, IsString, Max, Min } from 'class-validator';
import { IsMethod } from './methods';

const NAME = /^[\w!#$%&'*+.^`|~-]+$/;
const VALUE = /^[\t\x20-\x7e\x80-\xff]*$/;
const RESERVED = /^(connection|content-length|expect|keep-alive|transfer-encoding|upgrade)$/i;

function checkHeaders(headers: Record<string, string>): string | undefined {
  for (const [name, value] of Object.entries(headers)) {
    if (!NAME.test(name)) return 'has a name with a space, a colon or another character that HTTP forbids';
    if (RESERVED.test(name)) return `cannot set ${name}, which belongs to the connection. Remove it`;
    if (!VALUE.test(value)) return `has a line break or another character that HTTP forbids in ${name}`;
  }
  return undefined;
}

export class HttpClientSettings extends ProcSettings {
  /** Its `url` is the one to call, with its path. A user and password in it are sent as Basic credentials. Required. */
  stream: StreamSettings = new StreamSettings();

  /** The services to offer. At least one. */
  @IsString({ each: true }) @IsNotEmpty({ each: true }) @ArrayNotEmpty() @ArrayUnique() serviceNames: string[] = [];

  /** GET, POST, PUT, PATCH or DELETE. Default POST. */
  @IsMethod() method: string = 'POST';

  /** Sent with every request. The values are secret. Default none. */
  @Type(() => String) @Secret() @Checked(checkHeaders) headers: Record<string, string> = {};

  /** Connections at once, each with one request at a time. Further requests wait their turn. Default 128. */
  @IsInt() @Min(1) maxConnections: number = 128;

  /** Bytes in a response's body at most. A larger one is an `internal` error. Default 1 MiB. */
  @IsInt() @Min(1) @Max(2 ** 28) maxBody: number = 2 ** 20;
}
