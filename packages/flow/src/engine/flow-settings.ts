import { Checked, ConfigError, type ConfigProblem, Duration, KeepVariables, ProcSettings } from '@prosa/core';
import { Transform, Type } from 'class-transformer';
import { IsIn, IsInt, IsOptional, IsString, Max, Min, ValidateNested } from 'class-validator';
import type { EndpointSettings } from '../endpoints/endpoint-settings';
import { ControllerServiceSettings, ProcessorSettings } from '../records/component-settings';
import { type Serializer, SERIALIZERS } from '../records/serializer-names';
import type { DatasourceSettings } from '../sql/datasource-settings';
import { planning } from './planning';

/** An endpoint, or the name of one in `aliases`. */
export type EndpointRef = EndpointSettings | string;

function readRef(value: unknown): EndpointRef {
  return typeof value === 'string' && !value.includes(':') ? value : planning().readEndpoint(value);
}

function readRefs(value: unknown): Record<string, EndpointRef> {
  return readNamed(value, 'endpoints', readRef);
}

function readDatasources(value: unknown): Record<string, DatasourceSettings> {
  return readNamed(value, 'connections', planning().readDatasource);
}

function readNamed<T>(value: unknown, what: string, read: (given: unknown) => T): Record<string, T> {
  if (typeof value !== 'object' || Array.isArray(value))
    throw new ConfigError([{ message: `must hold names with their ${what}.` }]);
  const problems: ConfigProblem[] = [];
  const refs = Object.entries(value ?? {}).flatMap(([name, given]): [string, T][] => {
    try {
      return [[name, read(given)]];
    } catch (error) {
      if (!(error instanceof ConfigError)) throw error;
      problems.push(...error.problems.map(({ key, message }) => ({ key: key ? `${name}.${key}` : name, message })));
      return [];
    }
  });
  if (problems.length > 0) throw new ConfigError(problems);
  return Object.fromEntries(refs);
}

function FitsPlan(key: string): PropertyDecorator {
  return Checked((_: unknown, settings: FlowSettings) => planning().mistakeIn(settings, key));
}

/** A setting that `read` makes, and that must fit the flow's plan. */
function Planned(key: string, read: (value: unknown) => unknown): PropertyDecorator {
  const decorators = [
    Type(() => Object),
    KeepVariables(['ID', 'MID', 'COUNT', 'TS', 'PID']),
    Transform(({ value }: { value: unknown }) => read(value)),
    FitsPlan(key),
  ];
  return (target, property) => decorators.forEach((decorate) => decorate(target, property));
}

function readWords(value: unknown): string[] {
  if (typeof value === 'string') return value.trim().split(/\s+/);
  if (Array.isArray(value) && value.every((word) => typeof word !== 'object')) return value.map(String);
  throw new ConfigError([{ message: 'must be a name and its arguments, as text or as a list.' }]);
}

export class FlowSettings extends ProcSettings {
  @Checked((threads: unknown) =>
    threads === 0 || threads === 1 ? undefined : 'must be 0 or 1: each replica would read the input. Use instances',
  )
  declare threads: number | 'auto';

  /** Required, except for `daemon`. */
  @Planned('input', readRef) input?: EndpointRef;

  /** Required, unless the result is a reply or the logic is `daemon`. */
  @Planned('output', readRef) output?: EndpointRef;

  /** Takes the messages that fail. Default: a consumed one is kept aside, and the flow ends as `crashed`. */
  @Planned('error', readRef) error?: EndpointRef;

  /** More inputs, for `ctx.receive`. */
  @Planned('inputs', readRefs) inputs?: Record<string, EndpointRef>;

  /** More outputs, for `ctx.send`. */
  @Planned('outputs', readRefs) outputs?: Record<string, EndpointRef>;

  /** Endpoints that the keys above may name. */
  @Planned('aliases', readRefs) aliases?: Record<string, EndpointRef>;

  /** Databases by name, for `ctx.sql` and for `sql:` outputs. */
  @Planned('datasources', readDatasources) datasources?: Record<string, DatasourceSettings>;

  /** Its name and arguments. With `!` after the name, it gets bytes. Default `fwd`. */
  @Planned('logic', readWords) logic?: string[];

  /** A chain of record processors, in place of `logic`. Each record goes to `output` and to all of `outputs`. */
  @IsOptional() @Type(() => ProcessorSettings) @ValidateNested({ each: true }) processors?: ProcessorSettings[];

  /** Configures the `@ControllerService` providers that the processors share. */
  @IsOptional()
  @Type(() => ControllerServiceSettings)
  @ValidateNested({ each: true })
  controllerServices?: ControllerServiceSettings[];

  /** How a message becomes records. Default: `avro` with a schema, `none` if a processor parses text, else by its format. */
  @IsOptional() @IsIn(SERIALIZERS) @FitsPlan('input_serializer') inputSerializer?: Serializer;

  /** How a record becomes a message. Default: `avro` with a schema, else `json`. */
  @IsOptional() @IsIn(SERIALIZERS) @FitsPlan('output_serializer') outputSerializer?: Serializer;

  /** What the error output gets: the failed record, or with `none` the message that it came from. Default `json`. */
  @IsOptional() @IsIn(['json', 'none']) @FitsPlan('error_serializer') errorSerializer?: 'json' | 'none';

  /** An Avro schema, as JSON or as the path of a file. */
  @IsOptional() @IsString() @FitsPlan('input_schema') inputSchema?: string;

  @IsOptional() @IsString() @FitsPlan('output_schema') outputSchema?: string;

  /** A `processor` ends at the end of its data, or when an endpoint fails. A `server` goes on. Default `processor`. */
  @IsIn(['processor', 'server']) mode: 'processor' | 'server' = 'processor';

  /** Rounds at once; in as many worker threads, for scripts and your own logics. Default 1, and 100 for `aproxy`. */
  @IsOptional() @IsInt() @Min(1) @Max(10_000) @FitsPlan('instances') instances?: number;

  /** The most messages for one commit. Default: 1, or up to 1,000 from files and browsers and 100 from brokers, while rounds stay short. */
  @IsOptional() @IsInt() @Min(1) @Max(100_000) commitCount?: number;

  /** Messages after which the flow ends. Default: no limit. */
  @IsOptional() @IsInt() @Min(0) limit?: number;

  /** Messages to pass over first. An input that can give them back keeps them. Default 0. */
  @IsInt() @Min(0) skip: number = 0;

  /** Attempts at a message before it has failed. Default 3. */
  @IsInt() @Min(1) maxAttempts: number = 3;

  /** Milliseconds before the second attempt. It doubles for each further one, up to 30 s. Default 50. */
  @Duration() retryDelay: number = 50;
}
