import { MAX_DURATION } from '../config/duration-text';
import {
  type LogLevel,
  type ObservabilitySettings,
  type OutputSettings,
  parseListenAddress,
} from '../config/observability-settings';
import type { Environment } from '../config/variables';
import { type OtlpOutput, otlpOutput, type Signal, type Variable, variableMistake } from './otlp-output';

interface SignalOutputs {
  readonly stdout: LogLevel | undefined;
  readonly otlp: OtlpOutput | undefined;
}

/** The outputs that are on, from the configuration and the `OTEL_*` variables together. Plain data. */
export interface Outputs {
  /** A processor reads the metrics and the warnings, so they are made even if nothing exports them. */
  readonly watched?: true;
  readonly logs: SignalOutputs & { readonly file: { path: string; level: LogLevel } | undefined };
  readonly traces: (SignalOutputs & { readonly sampleRatio: number | undefined }) | undefined;
  readonly metrics:
    | (SignalOutputs & { readonly prometheus: { host: string; port: number } | undefined; readonly interval: number })
    | undefined;
}

export function chooseOutputs(settings: ObservabilitySettings, env: Environment, watched = false): Outputs {
  const variable = (name: string): string | undefined => env[`OTEL_${name}`]?.trim() || undefined;
  const disabled = variable('SDK_DISABLED')?.toLowerCase() === 'true';

  const choose = (
    signal: Signal,
    defaultLevel: LogLevel,
  ): SignalOutputs & { asked: (name: string) => boolean; off: boolean } => {
    const key = signal.toUpperCase();
    const listed = variable(`${key}_EXPORTER`)
      ?.toLowerCase()
      .split(/\s*,\s*/);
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
    ...(watched && { watched }),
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
      interval: interval > 0 ? Math.min(interval, MAX_DURATION) : 60_000,
    },
  };
}

function prometheusAddress(endpoint: string | undefined, variable: Variable): { host: string; port: number } {
  const host = variable('EXPORTER_PROMETHEUS_HOST') ?? '127.0.0.1';
  const fallback = `${host.includes(':') ? `[${host}]` : host}:${variable('EXPORTER_PROMETHEUS_PORT') ?? 9464}`;
  const address = parseListenAddress(endpoint ?? fallback);
  if (address === undefined)
    throw variableMistake('EXPORTER_PROMETHEUS_PORT', 'with its host, must give a host and a port.');
  return address;
}
