import { maskFilter } from '@prosa/tvf';
import { Transform, Type } from 'class-transformer';
import { IsIn, IsNotEmpty, IsObject, IsOptional, IsPositive, IsString, Max, Min } from 'class-validator';
import { Duration } from './duration';
import { fieldDecorator } from './field-options';
import { Satisfies } from './rules';
import { isPlainObject } from './shape';

export type LogLevel = 'trace' | 'debug' | 'info' | 'warn' | 'error' | 'off';
export type OtlpProtocol = 'grpc' | 'http/protobuf' | 'http/json';
type MaskName = 'pan' | 'fill' | 'hide';

const LOG_LEVELS: readonly LogLevel[] = ['trace', 'debug', 'info', 'warn', 'error', 'off'];
const PROTOCOLS: readonly OtlpProtocol[] = ['grpc', 'http/protobuf', 'http/json'];
/** The Rust framework's names. */
const PROTOCOL_ALIASES = new Map([
  ['httpbinary', 'http/protobuf'],
  ['httpjson', 'http/json'],
]);

interface Given {
  value: unknown;
}

function lowerCase({ value }: Given): unknown {
  return typeof value === 'string' ? value.trim().toLowerCase() : value;
}

function readProtocol(given: Given): unknown {
  const name = lowerCase(given);
  return PROTOCOL_ALIASES.get(String(name)) ?? name;
}

const JoinsMaps = (): PropertyDecorator => fieldDecorator({ joinsMaps: true });

/** `{ 5: { 1: hide } }` is `{ '5.1': hide }`. */
function flattenPaths(value: unknown, path?: string): [string, unknown][] {
  if (!isPlainObject(value)) return [[path ?? '', value]];
  return Object.entries(value).flatMap(([key, inner]) => flattenPaths(inner, path ? `${path}.${key}` : key));
}

/** An OTLP endpoint, or undefined if the text is not one. */
export function parseOtlpUrl(text: string): URL | undefined {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  return url?.hostname && /^(https?|grpcs?):$/.test(url.protocol) ? url : undefined;
}

/** A `host:port` to listen on, or undefined if the text is not one. */
export function parseListenAddress(text: string): { host: string; port: number } | undefined {
  const [, ipv6, host = ipv6, port] =
    /^(?:http:\/\/)?(?:\[([^\]]+)\]|([^\s:/]+)):(\d{1,5})(?:\/(?:metrics)?)?$/.exec(text) ?? [];
  return host === undefined || Number(port) > 65_535 ? undefined : { host, port: Number(port) };
}

export class OutputSettings {
  /** The least severe level that this output takes. Default: `observability.level` for logs, and everything otherwise. */
  @IsOptional() @Transform(lowerCase) @IsIn(LOG_LEVELS) level?: LogLevel;
}

export class OtlpSettings extends OutputSettings {
  /** `http`, `https`, `grpc` or `grpcs`. Credentials become Basic authorization. Default: the standard local one. */
  @IsOptional()
  @Satisfies(parseOtlpUrl, 'must be an http, https, grpc or grpcs URL. Percent-encode any / ? # or @ in a password')
  endpoint?: string;

  /** Default: `grpc` for a `grpc` or `grpcs` endpoint, else `http/protobuf`. */
  @IsOptional() @Transform(readProtocol) @IsIn(PROTOCOLS) protocol?: OtlpProtocol;

  /** Milliseconds that one export may take. A bare number in configuration is seconds. Default 10 s. */
  @IsOptional() @Duration() @IsPositive() timeoutSec?: number;
}

export class PrometheusSettings {
  /** Where `/metrics` is served. Port 0 takes a free one, which is logged. Default `127.0.0.1:9464`. */
  @IsOptional() @Satisfies(parseListenAddress, 'must be host:port, such as 127.0.0.1:9090') endpoint?: string;
}

export class LogFileSettings extends OutputSettings {
  /** JSON lines are appended to it. Relative to the working folder. */
  @IsString() @IsNotEmpty() path!: string;
}

class SignalSettings {
  @IsOptional() stdout?: OutputSettings;
  @IsOptional() otlp?: OtlpSettings;
}

export class MetricsSettings extends SignalSettings {
  @IsOptional() prometheus?: PrometheusSettings;

  /** Milliseconds between two exports to `stdout` or `otlp`. Default 60 s. */
  @IsOptional() @Duration() @IsPositive() interval?: number;
}

export class TracesSettings extends SignalSettings {
  /** The share of new traces that is kept. A trace that began elsewhere keeps its own decision. Default 1. */
  @IsOptional() @Min(0) @Max(1) sampleRatio?: number;
}

export class LogsSettings extends SignalSettings {
  /** A path alone stands for `{ path }`. */
  @IsOptional()
  @Transform(({ value }: Given) =>
    typeof value === 'string' ? Object.assign(new LogFileSettings(), { path: value }) : value,
  )
  file?: LogFileSettings;
}

/** The `observability` section. */
export class ObservabilitySettings {
  /** The least severe level that is logged, written in any letter case. Default `info`. */
  @Transform(lowerCase) @IsIn(LOG_LEVELS) level: LogLevel = 'info';

  /** Resource attributes, as a map or as a list of one-key maps. */
  @IsOptional() @Type(() => String) @JoinsMaps() @IsObject() attributes?: Record<string, string>;

  /** Logs each request and response at `debug`, masked. Default false: the framework logs no field's value. */
  payloads: boolean = false;

  /** Masks by tag or by path, for every message that is logged. */
  @IsOptional()
  @Transform(({ value }: Given) => Object.fromEntries(flattenPaths(value)))
  @Satisfies(maskFilter, 'must map tags or paths, such as 2 or "5.*.1", to pan, fill or hide')
  mask?: Record<string, MaskName>;

  @IsOptional() metrics?: MetricsSettings;
  @IsOptional() traces?: TracesSettings;
  @IsOptional() logs?: LogsSettings;
}
