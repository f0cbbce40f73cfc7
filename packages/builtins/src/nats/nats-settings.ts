import { Checked, Duration, ProcSettings, Secret, SslSettings } from '@prosa/core';
import { Transform, Type } from 'class-transformer';
import { ArrayNotEmpty, IsNotEmpty, IsOptional, IsPositive, IsString, Min } from 'class-validator';
import { type NatsAccess, parseServer } from './nats-access';

function checkServers(urls: unknown): string | undefined {
  const bad = Array.isArray(urls) ? urls.findIndex((url) => parseServer(String(url)) === undefined) : -1;
  return bad < 0 ? undefined : `item ${bad + 1} must be like nats://host:4222 or tls://host:4222`;
}

function checkOneLogin(_: unknown, { token, user, credentialsFile }: NatsSettings): string | undefined {
  const given = [token, user, credentialsFile].filter((each) => each !== undefined);
  return given.length > 1 ? 'only one of token, user and credentials_file may be given' : undefined;
}

function asList({ value }: { value: unknown }): unknown {
  return typeof value === 'string' ? [value] : value;
}

export class NatsSettings extends ProcSettings implements NatsAccess {
  /** The servers of one NATS cluster. No other is ever tried. Default `nats://127.0.0.1:4222`. */
  @Transform(asList)
  @IsString({ each: true })
  @ArrayNotEmpty()
  @Checked(checkServers)
  servers: string[] = ['nats://127.0.0.1:4222'];

  /** Instances meet only within one. Default `default`. */
  @IsString() @IsNotEmpty() namespace: string = 'default';

  /** The services that other instances may call. `*` stands for all. Default none. */
  @Transform(asList) @IsString({ each: true }) @IsNotEmpty({ each: true }) export: string[] = [];

  @IsOptional() @IsString() @IsNotEmpty() @Secret() token?: string;

  @IsOptional() @IsString() @IsNotEmpty() @Checked(checkOneLogin) user?: string;

  @IsOptional()
  @IsString()
  @Secret()
  @Checked((_: unknown, { user }: NatsSettings) => (user === undefined ? 'needs user beside it' : undefined))
  password?: string;

  /** A `.creds` file, with a user's JWT and seed. It is read again at each connection. */
  @IsOptional() @IsString() @IsNotEmpty() @Checked(checkOneLogin) credentialsFile?: string;

  /** With this section TLS is on, whatever the scheme. */
  @IsOptional() @Type(() => SslSettings) ssl?: SslSettings;

  /** Milliseconds for one attempt to connect, and the most by which a silent server delays the start. Default 2 s. */
  @Duration() @IsPositive() connectTimeout: number = 2000;

  /** Milliseconds between pings and between announcements. After three, a silent server or instance is gone. Default 5 s. */
  @Duration() @Min(50) heartbeat: number = 5000;
}
