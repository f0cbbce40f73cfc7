import { Duration, FramingSettings, ProcSettings, StreamSettings } from '@prosa/core';
import { ArrayUnique, IsInt, IsNotEmpty, IsOptional, IsPositive, IsString, Min } from 'class-validator';

export class TcpClientSettings extends ProcSettings {
  /** Required. */
  stream: StreamSettings = new StreamSettings();

  framing: FramingSettings = new FramingSettings();

  /** The services to offer while connected. Default none. */
  @IsString({ each: true }) @IsNotEmpty({ each: true }) @ArrayUnique() serviceNames: string[] = [];

  /** Requests sent a second, at most. Default: no limit. */
  @IsOptional() @IsPositive() maxSpeed?: number;

  /** Requests that may await their reply at once. The rest wait their turn, within their deadline. Default 1,000. */
  @IsInt() @Min(1) maxConcurrentsSend: number = 1000;

  /** Milliseconds. A slower reply delays the next send by the excess. Default: none does. */
  @IsOptional() @Duration() timeoutThreshold?: number;

  /** Milliseconds for which the key of a request in doubt stays reserved for its reply. Default 60 s. */
  @Duration() lateWindow: number = 60_000;

  /** Milliseconds of silence from the host after which the adaptor sends a keep-alive; 0 sends none. Default 30 s. */
  @Duration() keepAlive: number = 30_000;

  /** Milliseconds for the reply to a keep-alive or a sign-on. Default 10 s. */
  @Duration() @IsPositive() linkTimeout: number = 10_000;

  /** Milliseconds before the first new attempt to connect. The delay doubles with each failure. Default 100. */
  @Duration() @IsPositive() reconnectDelay: number = 100;

  /** Milliseconds at which that delay stops growing. Default 5 s. */
  @Duration() @IsPositive() maxReconnectDelay: number = 5000;
}
