import { Type } from 'class-transformer';
import { IsInt, IsOptional, IsPositive, IsString, Min } from 'class-validator';
import { Duration } from '../config/duration';
import { Checked } from '../config/rules';
import { messageOf } from '../thrown';
import { type Address, formatAddress, parseAddress } from './address';
import { SslSettings } from './ssl-settings';

const LOOPBACK = /^(localhost|127(\.\d+){3}|::1)$/i;

function checkUrl(url: unknown, settings: SocketSettings): string | undefined {
  try {
    const { path, port } = parseAddress(String(url));
    return settings instanceof StreamSettings && path === undefined && port === 0 ? 'cannot have port 0' : undefined;
  } catch (error) {
    return messageOf(error);
  }
}

function checkProxy(proxy: string, { url }: StreamSettings): string | undefined {
  if (/^unix\b/i.test(url)) return 'cannot reach a Unix socket. Remove it';
  const valid = URL.canParse(proxy) && /^http:\/\/[^/?#]+\/?$/i.test(proxy);
  return valid ? undefined : 'must be like http://proxy:3128. Percent-encode any / ? # or @ in its password';
}

/** What a listener and a stream have in common. */
export abstract class SocketSettings {
  /** `tcp://host:port`, `host:port`, `unix:///path`, or a scheme that means TLS, such as `tls://host:port`. */
  @IsString() @Checked(checkUrl) url!: string;

  /** With this section TLS is on, whatever the scheme. */
  @IsOptional() @Type(() => SslSettings) ssl?: SslSettings;

  /** What `url` and `ssl` say. */
  address(): Address {
    const { host, port, path, tls } = parseAddress(this.url);
    return { host, port, path, tls: tls || this.ssl !== undefined };
  }

  /** Whether it is a Unix socket or a loopback address, which no other machine reaches. */
  isLocal(): boolean {
    return LOOPBACK.test(this.address().host);
  }

  /** The socket's URL with no credentials, for logs and errors. */
  toString(): string {
    return formatAddress(parseAddress(this.url).scheme, this.address());
  }
}

/** Where to accept connections. Settings that hold one are refused more than one thread. */
export class ListenerSettings extends SocketSettings {
  /** Connections at once. Past it, a new one is closed at once. Default 10,000. */
  @IsInt() @Min(1) maxSocket: number = 10_000;
}

/** Where to connect. */
export class StreamSettings extends SocketSettings {
  /** An HTTP proxy to go through with CONNECT, such as `http://user:password@proxy:3128`. Default none. */
  @IsOptional() @IsString() @Checked(checkProxy) proxy?: string;

  /** Milliseconds to connect, the proxy included and the TLS handshake not. Default 5 s. */
  @Duration() @IsPositive() connectTimeout: number = 5000;
}
