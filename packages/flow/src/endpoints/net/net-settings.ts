import { Checked, Duration, FramingSettings, ListenerSettings, SslSettings, StreamSettings } from '@prosa/core';
import { Type } from 'class-transformer';
import { IsIn, IsInt, IsOptional, IsPositive, IsString, Min } from 'class-validator';
import { EndpointSettings } from '../endpoint-settings';
import { checkProxy, mistakeIn } from './socket-places';

function checkPlace(url: string, settings: NetSettings): string | undefined {
  if (!/^net[sc]:\/\/[^/@]+:\d+\/?$/i.test(url)) return `must be like ${url.slice(0, 4)}://localhost:10000/`;
  return mistakeIn(settings instanceof NetcSettings ? StreamSettings : ListenerSettings, { url: settings.socketUrl() });
}

/** What both ends of a connection have. */
export class NetSettings extends EndpointSettings {
  @Checked(checkPlace) declare url: string;

  /** How the stream is cut into messages. Default: a binary length of 4 bytes in front of each. */
  framing: FramingSettings = new FramingSettings();

  /** With this section TLS is on. Default off. */
  @IsOptional() @Type(() => SslSettings) ssl?: SslSettings;

  /**
   * What a responder does about a request that gets no reply. `close` ends its connection, since the peer would take
   * the next reply for it. `skip` goes on, for protocols whose replies name their request. Default `close`.
   */
  @IsIn(['close', 'skip']) unanswered: 'close' | 'skip' = 'close';

  socketUrl(): string {
    return `tcp:${this.location()}`;
  }

  /** `framing`, within `max_size`. */
  frames(): FramingSettings {
    const maxFrame = Math.min(this.framing.maxFrame, this.maxSize);
    return Object.assign(new FramingSettings(), this.framing, { maxFrame });
  }

  override patience(): number {
    return super.patience(Infinity);
  }
}

export class NetsSettings extends NetSettings {
  /** Connections at once. Past it, a new one is closed at once. Default 10,000. */
  @IsInt() @Min(1) maxSocket: number = 10_000;
}

export class NetcSettings extends NetSettings {
  /** An HTTP proxy to go through with CONNECT. Default none. */
  @IsOptional() @IsString() @Checked(checkProxy) proxy?: string;

  /** Milliseconds to connect. Default 5 s. */
  @Duration() @IsPositive() connectTimeout: number = 5000;

  /** Connections of a requester, each with one request at a time. Further requests wait their turn. Default 16. */
  @IsInt() @Min(1) maxConnections: number = 16;
}
