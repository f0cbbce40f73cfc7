import { unescape } from 'node:querystring';
import { Duration, Secret, SslSettings } from '@prosa/core';
import { Type } from 'class-transformer';
import { IsBoolean, IsNotEmpty, IsOptional, IsPositive, IsString } from 'class-validator';
import { EndpointSettings } from '../endpoint-settings';

export interface Server {
  /** An IPv6 address has no brackets. */
  readonly host: string;
  readonly port: number;
  /** Both, as a URL writes them. */
  readonly authority: string;
}

/** What the URL of a broker says. */
export interface BrokerPlace {
  readonly servers: readonly Server[];
  readonly user: string | undefined;
  readonly password: string | undefined;
  /** What stands between the servers and the name. */
  readonly folders: readonly string[];
  /** The queue, subject or topic. */
  readonly name: string;
}

const WHOLE = /^\w+:\/\/(?:([^:/]*)(?::([^/]*))?@)?([^/@]+)\/(.*[^/])\/?$/s;
const SERVER = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d{1,5}))?$/i;

/** Undefined unless it is like `scheme://[user:password@]host[:port][,host...]/NAME`. */
export function parseBrokerUrl(url: string, defaultPort = 1): BrokerPlace | undefined {
  const [, user, password, hosts = '', path = ''] = WHOLE.exec(url) ?? [];
  const servers: Server[] = [];
  for (const each of hosts.split(',')) {
    const [, v6, host = v6, written] = SERVER.exec(each) ?? [];
    const port = Number(written ?? defaultPort);
    if (host === undefined || port < 1 || port > 65_535) return undefined;
    servers.push({ host, port, authority: `${v6 === undefined ? host : `[${v6}]`}:${port}` });
  }
  const folders = path.split('/').map((part) => unescape(part));
  const name = folders.pop() ?? '';
  return { servers, user: user && unescape(user), password: password && unescape(password), folders, name };
}

/** What all brokers take. */
export abstract class BrokerSettings extends EndpointSettings {
  /** They win over those of the URL. */
  @IsOptional() @IsString() @IsNotEmpty() user?: string;

  @IsOptional() @IsString() @Secret() password?: string;

  /** Whether to use TLS with the system's authorities. Default false. */
  @IsBoolean() tls: boolean = false;

  /** Whom to trust, and a certificate to show. With this section TLS is on. */
  @IsOptional() @Type(() => SslSettings) ssl?: SslSettings;

  /** Whether to make the queue, stream or topic if it is missing. Default true. */
  @IsBoolean() create: boolean = true;

  /** The name under which a subscriber's messages wait for it. Default: the flow's. */
  @IsOptional() @IsString() @IsNotEmpty() subscription?: string;

  /** Milliseconds for one attempt to connect. Default 5 s. */
  @Duration() @IsPositive() connectTimeout: number = 5000;

  /** Milliseconds for which a call waits for a lost broker, before the endpoint fails. Default 60 s. */
  @Duration() reconnectTimeout: number = 60_000;

  abstract defaultPort(): number;

  place(): BrokerPlace {
    const place = parseBrokerUrl(this.url, this.defaultPort()) as BrokerPlace;
    return { ...place, user: this.user ?? place.user, password: this.password ?? place.password };
  }

  isSecure(): boolean {
    return this.tls || this.ssl !== undefined;
  }

  /** A producer for `NAME.DLQ`, on the same broker and with the same login. */
  deadLetters(name: string): this {
    const url = this.url.replace(/[^/]+\/?$/, () => encodeURIComponent(`${name}.DLQ`));
    const plain = { format: undefined, attributes: undefined, inputDestination: undefined };
    return this.with({ url, mode: 'producer', txn: 'TXN', ...plain });
  }
}
