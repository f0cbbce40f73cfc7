import { IsInt, IsNotEmpty, IsOptional, IsPositive, IsString, Min } from 'class-validator';
import { Duration } from './duration';
import { ObservabilitySettings } from './observability-settings';

/** The top-level keys. Every other one is the section of a processor. */
export class AppSettings {
  /** What this instance of the application is called in its logs. Default `prosa`. */
  @IsOptional()
  @IsString()
  @IsNotEmpty()
  name?: string;

  /** Milliseconds a request has when its caller sets no timeout. Past it, the caller gets `timeout`. Default 10 s. */
  @Duration()
  @IsPositive()
  requestTimeout: number = 10_000;

  /** Milliseconds that stopping may take. Past it, the requests still in flight fail. Default 10 s. */
  @Duration()
  shutdownTimeout: number = 10_000;

  /** Milliseconds a processor may take to start before that counts as a failure. Default 30 s. */
  @Duration()
  @IsPositive()
  startTimeout: number = 30_000;

  /** Replicas of each processor that has `threads: auto`. Default: one for each core, up to 16. */
  @IsOptional()
  @IsInt()
  @Min(1)
  workerThreads?: number;

  observability: ObservabilitySettings = new ObservabilitySettings();
}
