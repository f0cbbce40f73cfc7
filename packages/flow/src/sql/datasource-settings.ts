import { Checked, Duration, Secret, SslSettings } from '@prosa/core';
import { Type } from 'class-transformer';
import { IsIn, IsNotEmpty, IsOptional, IsPositive, IsString } from 'class-validator';
import { IsTxn, type Txn } from '../endpoints/endpoint-settings';
import { readUrlSettings, refuse } from '../endpoints/url-settings';

/** A connection to a database: a URL with parameters, or an object with `url`. */
export class DatasourceSettings {
  /** `sqlite:PATH`, or `postgres://user:password@host:5432/database`. */
  @IsString() url!: string;

  /** Default: `XA` if the flow's input says so, and otherwise `TXN`. */
  @IsOptional() @IsTxn() txn?: Txn;

  /** Milliseconds that a statement waits for a lock. Default 10 s. */
  @Duration() @IsPositive() lockTimeout: number = 10_000;
}

export class SqliteSettings extends DatasourceSettings {
  @Checked((url: string) => (/^sqlite:(\/\/)?$/i.test(url) ? 'must be like sqlite:ledger.db' : undefined))
  declare url: string;

  path(): string {
    return this.url.replace(/^sqlite:(\/\/)?/i, '');
  }
}

const POSTGRES_FORM =
  'must be like postgres://user:password@host:5432/database. Percent-encode any / ? # or & in the password';

function checkPostgres(url: string): string | undefined {
  const isValid = /^\w+:\/\/[^#]*$/.test(url) && URL.canParse(url);
  return isValid ? undefined : POSTGRES_FORM;
}

export class PostgresSettings extends DatasourceSettings {
  @Checked(checkPostgres) declare url: string;

  /** They win over those of the URL. Default: the variables `PGUSER` and `PGPASSWORD`. */
  @IsOptional() @IsString() @IsNotEmpty() user?: string;

  @IsOptional() @IsString() @Secret() password?: string;

  /** In place of the URL's, for the folder of a Unix socket. */
  @IsOptional() @IsString() @IsNotEmpty() host?: string;

  /** All but `disable` mean TLS with a verified certificate and name. Default: that, if `ssl` or `PGSSLMODE` asks for TLS. */
  @IsOptional() @IsIn(['disable', 'require', 'verify-ca', 'verify-full']) sslmode?: string;

  /** Whom to trust, and a certificate to show. */
  @IsOptional() @Type(() => SslSettings) ssl?: SslSettings;

  /** Milliseconds to connect. Default 5 s. */
  @Duration() @IsPositive() connectTimeout: number = 5000;
}

/** Throws a `ConfigError`. */
export function readDatasource(given: unknown): DatasourceSettings {
  if (given instanceof DatasourceSettings) return given;
  return readUrlSettings<DatasourceSettings>(given, (url) => {
    if (/^sqlite:/i.test(url)) return SqliteSettings;
    return /^postgres(ql)?:/i.test(url) ? PostgresSettings : refuse('must be sqlite:PATH or postgres://host/database.');
  });
}
