import { Transform } from 'class-transformer';
import { IsIn } from 'class-validator';

export type LogLevel = 'trace' | 'debug' | 'info' | 'warn' | 'error' | 'off';

const LOG_LEVELS: readonly LogLevel[] = ['trace', 'debug', 'info', 'warn', 'error', 'off'];

function lowerCase({ value }: { value: unknown }): unknown {
  return typeof value === 'string' ? value.trim().toLowerCase() : value;
}

/** The `observability` section. */
export class ObservabilitySettings {
  /** The least severe level that is logged, written in any letter case. Default `info`. */
  @Transform(lowerCase)
  @IsIn(LOG_LEVELS)
  level: LogLevel = 'info';
}
