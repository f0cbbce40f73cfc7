import { HttpClientSettings } from '@prosa/builtins';
import { Checked, Duration, Secret, SslSettings, StreamSettings } from '@prosa/core';
import { Transform, Type } from 'class-transformer';
import { IsIn, IsInt, IsOptional, IsPositive, IsString, Min } from 'class-validator';
import { EndpointSettings } from '../endpoint-settings';
import { checkProxy, mistakeIn } from '../net/socket-places';

function checkPlace(url: string): string | undefined {
  if (!/^https?:\/\//i.test(url) || !URL.canParse(url)) return 'must be like https://host/path';
  return mistakeIn(StreamSettings, { url });
}

function checkHeaders(headers: Record<string, string>): string | undefined {
  return mistakeIn(HttpClientSettings, { stream: { url: 'http://host' }, service_names: ['any'], headers });
}

export class HttpSettings extends EndpointSettings {
  @Checked(checkPlace) declare url: string;

  /** GET, POST, PUT, PATCH or DELETE. A GET sends no body. Default POST for an output, and GET for an input. */
  @IsOptional()
  @Transform(({ value }: { value: unknown }) => String(value).toUpperCase())
  @IsIn(['GET', 'POST', 'PUT', 'PATCH', 'DELETE'])
  method?: string;

  /** Sent with every request, in place of the endpoint's own. The values are secret. Default none. */
  @Type(() => String) @Secret() @Checked(checkHeaders) headers: Record<string, string> = {};

  /** The server's own parameters. A URL writes `query.NAME=value`. Default none. */
  @Type(() => String) query: Record<string, string> = {};

  /** Whom to trust, and a certificate to show. Default: the system's authorities, for `https:`. */
  @IsOptional() @Type(() => SslSettings) ssl?: SslSettings;

  /** An HTTP proxy to go through with CONNECT. Default none. */
  @IsOptional() @IsString() @Checked(checkProxy) proxy?: string;

  /** Milliseconds to connect. Default 5 s. */
  @Duration() @IsPositive() connectTimeout: number = 5000;

  /** Connections at once, each with one request at a time. Further requests wait their turn. Default 128. */
  @IsInt() @Min(1) maxConnections: number = 128;
}
