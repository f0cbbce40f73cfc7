import { Duration, FramingSettings, ListenerSettings, ProcSettings } from '@prosa/core';
import { IsInt, IsNotEmpty, IsOptional, IsPositive, IsString, Min } from 'class-validator';

export class TcpServerSettings extends ProcSettings {
  /** Required. */
  listener: ListenerSettings = new ListenerSettings();

  framing: FramingSettings = new FramingSettings();

  /** The services that peers may call; `*` stands for all. Default: whatever the adaptor asks for. */
  @IsOptional() @IsString({ each: true }) @IsNotEmpty({ each: true }) serviceNames?: string[];

  /** Calls at once for one connection. Past it, the peer is paused; 1 answers in order. Default 1,024. */
  @IsInt() @Min(1) maxInFlight: number = 1024;

  /** Milliseconds for a call whose adaptor sets none. Default: the application's `request_timeout`. */
  @IsOptional() @Duration() @IsPositive() timeout?: number;

  /** Whether a peer that has finished sending still reads. If not, its responses count as unsent. Default true. */
  halfClose: boolean = true;

  /** Milliseconds after which a connection with no traffic and no call is closed. Default: never. */
  @IsOptional() @Duration() @IsPositive() idleTimeout?: number;
}
