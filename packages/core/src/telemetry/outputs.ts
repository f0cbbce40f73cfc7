import { unescape } from 'node:querystring';
import { ConfigError } from '../config/config-error';
import {
  type LogLevel,
  type ObservabilitySettings,
  type OtlpProtocol,
  type OtlpSettings,
  type OutputSettings,
  parseListenAddress,
  parseOtlpUrl,
} from '../config/observability-settings';
import type { Environment } from '../config/variables';

export type Signal = 'metrics' | 'traces' | 'logs';

export interface OtlpOutput {
  readonly level: LogLevel;
  readonly protocol: OtlpProtocol;
  /** `http` or `https`, with no credentials. */
  readonly url: string;
  readonly authorization: string | undefined;
  readonly timeout: number | undefined;
}

interface SignalOutputs {
  readonly stdout: LogLevel | undefined;
  readonly otlp: OtlpOutput | undefined;
}

/** The outputs that are on, from the configuration and the `OTEL_*` variables together. Plain data. */
export interface Outputs {
  readonly logs: SignalOutputs & { readonly file: { path: string; level: LogLevel } | undefined };
  readonly traces: (SignalOutputs & { readonly sampleRatio: number | undefined }) | undefined;
  readonly metrics:
    | (SignalOutputs & { readonly prometheus: { host: string; port: number } | undefined; readonly interval: number })
    | undefined;
}

export function chooseOutputs(settings: ObservabilitySettings, env: Environment): Outputs {
  const variable = (name: string): string | undefined => env[`OTEL_${name}`]?.trim() || undefined;
  const disabled = variable('SDK_DISABLED')?.toLowerCase() === 'true';

  const choose = (
    signal: Signal,
    defaultLevel: LogLevel,
  ): SignalOutputs & { asked: (name: string) => boolean; off: boolean } => {
    const key = signal.toUpperCase();
    const listed = variable(`${key}_EXPORTER`)?.split(/\s*,\s*/);
    const off = disabled || listed?.includes('none') === true;
    const asked = (name: string): boolean => listed?.includes(name) === true;
    const levelOf = (output: OutputSettings | undefined, byVariable: boolean): LogLevel | undefined => {
      const level = output?.level ?? defaultLevel;
      return off || level === 'off' || (output === undefined && !byVariable) ? undefined : level;
    };
    const [stdout, otlp] = [settings[signal]?.stdout, settings[signal]?.otlp];
    const hasEndpoint = (variable(`EXPORTER_OTLP_${key}_ENDPOINT`) ?? variable('EXPORTER_OTLP_ENDPOINT')) !== undefined;
    const otlpLevel = levelOf(otlp, listed === undefined ? hasEndpoint : asked('otlp'));
    return {
      stdout: levelOf(stdout, asked('console')),
      otlp: otlpLevel && otlpOutput(signal, otlpLevel, otlp, variable),
      asked,
      off,
    };
  };

  const [logs, traces, metrics] = [
    choose('logs', settings.level),
    choose('traces', 'trace'),
    choose('metrics', 'trace'),
  ];
  const file = settings.logs?.file;
  const prometheus =
    !metrics.off && (settings.metrics?.prometheus !== undefined || metrics.asked('prometheus'))
      ? prometheusAddress(settings.metrics?.prometheus?.endpoint, variable)
      : undefined;
  const interval = settings.metrics?.interval ?? Number(variable('METRIC_EXPORT_INTERVAL'));
  return {
    logs: {
      stdout: settings.logs?.stdout?.level ?? settings.level,
      otlp: logs.otlp,
      file: file && { path: file.path, level: file.level ?? settings.level },
    },
    traces: (traces.stdout ?? traces.otlp) && {
      stdout: traces.stdout,
      otlp: traces.otlp,
      sampleRatio: settings.traces?.sampleRatio,
    },
    metrics: (metrics.stdout ?? metrics.otlp ?? prometheus) && {
      stdout: metrics.stdout,
      otlp: metrics.otlp,
      prometheus,
      interval: interval > 0 ? interval : 60_000,
    },
  };
}

type Variable = (name: string) => string | undefined;

function otlpOutput(
  signal: Signal,
  level: LogLevel,
  settings: OtlpSettings | undefined,
  variable: Variable,
): OtlpOutput {
  const own = `EXPORTER_OTLP_${signal.toUpperCase()}`;
  const protocolSource = variable(`${own}_PROTOCOL`) ? `${own}_PROTOCOL` : 'EXPORTER_OTLP_PROTOCOL';
  const asked = settings?.protocol ?? variable(protocolSource) ?? 'http/protobuf';
  if (asked !== 'grpc' && asked !== 'http/protobuf' && asked !== 'http/json') {
    throw mistake(protocolSource, 'must be grpc, http/protobuf or http/json.');
  }
  const exact = settings?.endpoint ?? variable(`${own}_ENDPOINT`);
  const given = parseOtlpUrl(
    exact ?? variable('EXPORTER_OTLP_ENDPOINT') ?? `http://localhost:${asked === 'grpc' ? 4317 : 4318}`,
  );
  if (given === undefined) {
    throw mistake(exact ? `${own}_ENDPOINT` : 'EXPORTER_OTLP_ENDPOINT', 'must be an http, https, grpc or grpcs URL.');
  }

  const protocol = given.protocol.startsWith('grpc') ? 'grpc' : asked;
  const origin = `${given.protocol.endsWith('s:') ? 'https' : 'http'}://${given.host}`;
  const isBase = exact === undefined || (settings?.endpoint !== undefined && given.pathname === '/');
  const path = isBase ? `${given.pathname.replace(/\/$/, '')}/v1/${signal}` : given.pathname;
  const credentials = `${unescape(given.username)}:${unescape(given.password)}`;
  return {
    level,
    protocol,
    url: protocol === 'grpc' ? origin : origin + path + given.search,
    authorization: credentials === ':' ? undefined : `Basic ${Buffer.from(credentials).toString('base64')}`,
    timeout: settings?.timeoutSec,
  };
}

function prometheusAddress(endpoint: string | undefined, variable: Variable): { host: string; port: number } {
  const host = variable('EXPORTER_PROMETHEUS_HOST') ?? '127.0.0.1';
  const fallback = `${host.includes(':') ? `[${host}]` : host}:${variable('EXPORTER_PROMETHEUS_PORT') ?? 9464}`;
  const address = parseListenAddress(endpoint ?? fallback);
  if (address === undefined) throw mistake('EXPORTER_PROMETHEUS_PORT', 'with its host, must give a host and a port.');
  return address;
}

function mistake(variable: string, message: string): ConfigError {
  return new ConfigError([{ source: `OTEL_${variable}`, message }]);
}
