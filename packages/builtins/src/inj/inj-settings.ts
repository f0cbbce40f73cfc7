import { Duration, ProcSettings } from '@prosa/core';
import { IsInt, IsNotEmpty, IsPositive, IsString, Max, Min } from 'class-validator';

export class InjSettings extends ProcSettings {
  /** The service to call. Required. */
  @IsString() @IsNotEmpty() serviceName!: string;

  /** Transactions a second, at most. Default 5. */
  @IsPositive() maxSpeed: number = 5;

  /**
   * A slower response delays the next send by the excess. It is also the pause after a `timeout`, `unreachable` or
   * `overloaded` error. Default 10 s.
   */
  @Duration() timeoutThreshold: number = 10_000;

  /** Transactions that may await their response at once. Default 1. */
  @IsInt() @Min(1) maxConcurrentsSend: number = 1;

  /** After a stall no longer than this, the missed transactions are sent at once. Default 25 ms. */
  @Duration() catchUp: number = 25;

  /** How many transactions the measured speed covers. Default 15. */
  @IsInt() @Min(2) @Max(1_000_000) speedInterval: number = 15;
}
