import { Transform, Type } from 'class-transformer';
import { IsInt, IsNotEmpty, IsOptional, IsPositive, IsString, Min } from 'class-validator';
import { ListenerSettings } from '../io/socket-settings';
import { Duration } from './duration';
import { Checked } from './rules';

function checkThreads(count: unknown, settings: object): string | undefined {
  if (count !== 'auto' && !(Number.isSafeInteger(count) && Number(count) >= 0)) {
    return 'must be a whole number from 0, or auto';
  }
  const listens = Object.values(settings).some((value) => value instanceof ListenerSettings);
  return listens && count !== 0 && count !== 1
    ? 'must be 0 or 1, because only one thread can listen on an address. Give threads to the services behind it'
    : undefined;
}

function readThreadCount({ value }: { value: unknown }): unknown {
  return typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : value;
}

/** The `circuit_breaker` section of a processor. */
export class CircuitBreakerSettings {
  /** Timeouts and `internal` errors in a row that take a service of this processor out of the rotation. Default 5. */
  @IsInt() @Min(1) failures: number = 5;

  /** Milliseconds until one request is let through, to decide whether it returns. Default 10 s. */
  @Duration() @IsPositive() reset: number = 10_000;
}

/** The keys that every processor takes. Extend it to add a processor's own. */
export class ProcSettings {
  /** Replicas in worker threads; `auto` takes the number from `worker_threads`. Default 0, the main loop. */
  @Type(() => Object)
  @Transform(readThreadCount)
  @Checked(checkThreads)
  threads: number | 'auto' = 0;

  /** Requests this processor may hold unanswered. Past it, callers get `overloaded` at once. Default 10,000. */
  @IsInt()
  @Min(1)
  maxPending: number = 10_000;

  /** Requests handled at a time; the rest wait in the inbox, and 1 keeps strict order. Default: no limit. */
  @IsOptional()
  @IsInt()
  @Min(1)
  maxConcurrency?: number;

  /** Default: none, and a provider stays in the rotation however it fails. */
  @IsOptional()
  @Type(() => CircuitBreakerSettings)
  circuitBreaker?: CircuitBreakerSettings;

  /** Megabytes of JavaScript heap for each of its workers. Past it, the worker is restarted. Default: Node's limit. */
  @IsOptional()
  @IsInt()
  @Min(16)
  maxMemoryMb?: number;

  /** Milliseconds for which a worker may block its event loop. Past it, the worker is restarted. Default 30 s. */
  @IsOptional()
  @Duration()
  @Min(20)
  maxBlocked?: number;

  /** A glob of the files that hold the adaptor's settings, relative to the file that names it. Default: none. */
  @IsOptional()
  @IsString()
  @IsNotEmpty()
  adaptorConfigPath?: string;

  /** Milliseconds before the first restart after a recoverable error. Later delays grow from it. Default 50. */
  @Duration()
  procRestartDurationPeriod: number = 50;

  /** Milliseconds at which the restart delay stops growing. A bare number in configuration is seconds. Default 300 s. */
  @Duration({ bare: 's' })
  procMaxRestartPeriod: number = 300_000;

  /** Milliseconds this processor may take to start before that counts as a failure. Default: the application's. */
  @IsOptional()
  @Duration()
  @IsPositive()
  startTimeout?: number;
}
