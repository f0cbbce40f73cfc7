import { Type } from 'class-transformer';
import { IsNotEmpty, IsOptional, IsPositive, IsString, Length } from 'class-validator';
import { Duration } from '../config/duration';
import { Checked } from '../config/rules';
import { Secret } from '../config/secret';

/** The certificates that a peer's must lead to. */
export class StoreSettings {
  /** A folder of PEM and DER files, read recursively, or one such file. */
  @IsOptional() @IsString() @IsNotEmpty() path?: string;

  /** Certificates, each as PEM text or as the path of a file. */
  @IsOptional() @IsString({ each: true }) @IsNotEmpty({ each: true }) certs?: string[];
}

function checkStore(store: Partial<StoreSettings>): string | undefined {
  return store.path !== undefined || store.certs?.length ? undefined : 'needs path or certs';
}

/** The `ssl` section of a listener or a stream. Its paths are relative to the working folder. */
export class SslSettings {
  /**
   * On a client, what verifies the server; by default the authorities that Node trusts. On a server, it demands a
   * client certificate and verifies it; by default none is asked for.
   */
  @IsOptional() @Type(() => StoreSettings) @Checked(checkStore) store?: StoreSettings;

  /** A PEM or DER file with our certificate, then any intermediate ones. A PEM file may hold the key too. */
  @IsOptional() @IsString() @IsNotEmpty() cert?: string;

  /** A PEM or DER file with the certificate's private key. A listener with no key makes a self-signed certificate. */
  @IsOptional()
  @IsString()
  @IsNotEmpty()
  @Checked((key: unknown, { cert }: SslSettings) => {
    if (String(key).includes('-----BEGIN')) return 'must be the path of a file, not the key itself';
    return cert === undefined ? 'needs cert beside it' : undefined;
  })
  key?: string;

  /** A PKCS#12 file, in place of `cert` and `key`. */
  @IsOptional()
  @IsString()
  @IsNotEmpty()
  @Checked((_: unknown, { cert, key }: SslSettings) =>
    (cert ?? key) === undefined ? undefined : 'takes the place of cert and key. Remove it or them',
  )
  pkcs12?: string;

  /** Decrypts `key` or `pkcs12`. */
  @IsOptional() @IsString() @Secret() passphrase?: string;

  /** The application protocols to offer, the preferred one first. Default none. */
  @IsString({ each: true }) @Length(1, 255, { each: true }) alpn: string[] = [];

  /** True allows TLS 1.3 only; false allows 1.2 as well. Default true. */
  modernSecurity: boolean = true;

  /** Milliseconds that the handshake may take. Default 3 s. */
  @Duration() @IsPositive() sslTimeout: number = 3000;
}
