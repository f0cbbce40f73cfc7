import { unescape } from 'node:querystring';
import { ConfigError } from '../config/config-error';
import { MAX_DURATION } from '../config/duration-text';
import { type LogLevel, type OtlpProtocol, type OtlpSettings, parseOtlpUrl } from '../config/observability-settings';

export type Signal = 'metrics' | 'traces' | 'logs';

/** Reads `OTEL_` and this name. An empty variable is unset. */
export type Variable = (name: string) => string | undefined;

export interface OtlpOutput {
  readonly level: LogLevel;
  readonly protocol: OtlpProtocol;
  /** `http` or `https`, with no credentials. */
  readonly url: string;
  /** By their names in lower case. The URL's credentials are among them. */
  readonly headers: Readonly<Record<string, string>>;
  /** Milliseconds for one batch, with its retries. */
  readonly timeout: number;
  readonly gzip: boolean;
  /** Paths of PEM files. */
  readonly tls: Readonly<Record<'ca' | 'cert' | 'key', string | undefined>>;
}

const GRPC_PORT = 4317;
const HTTP_PORT = 4318;

/** Where and how one signal is sent. A key wins over the signal's variable, and that over the one for all signals. */
export function otlpOutput(
  signal: Signal,
  level: LogLevel,
  settings: OtlpSettings | undefined,
  variable: Variable,
): OtlpOutput {
  const [own, shared] = [`EXPORTER_OTLP_${signal.toUpperCase()}`, 'EXPORTER_OTLP'];
  const nameOf = (option: string): string => `${variable(`${own}_${option}`) ? own : shared}_${option}`;
  const read = (option: string): string | undefined => variable(nameOf(option));

  const asked = settings?.protocol ?? read('PROTOCOL')?.toLowerCase() ?? 'http/protobuf';
  if (asked !== 'grpc' && asked !== 'http/protobuf' && asked !== 'http/json') {
    throw variableMistake(nameOf('PROTOCOL'), 'must be grpc, http/protobuf or http/json.');
  }
  const local = `http://localhost:${asked === 'grpc' ? GRPC_PORT : HTTP_PORT}`;
  const given = parseOtlpUrl(settings?.endpoint ?? read('ENDPOINT') ?? local);
  if (given === undefined) throw variableMistake(nameOf('ENDPOINT'), 'must be an http, https, grpc or grpcs URL.');
  const timeout = settings?.timeoutSec ?? Number(read('TIMEOUT') ?? 10_000);
  if (!(timeout > 0 && timeout <= MAX_DURATION)) {
    throw variableMistake(nameOf('TIMEOUT'), 'must be a positive number of milliseconds.');
  }

  const byScheme = given.protocol.startsWith('grpc');
  const protocol = byScheme ? 'grpc' : asked;
  const host = byScheme && given.port === '' ? `${given.host}:${GRPC_PORT}` : given.host;
  const origin = `${given.protocol.endsWith('s:') ? 'https' : 'http'}://${host}`;
  const isBase = settings?.endpoint === undefined ? !variable(`${own}_ENDPOINT`) : given.pathname === '/';
  const path = isBase ? `${given.pathname.replace(/\/$/, '')}/v1/${signal}` : given.pathname;
  const credentials = `${unescape(given.username)}:${unescape(given.password)}`;
  return {
    level,
    protocol,
    url: protocol === 'grpc' ? origin : origin + path + given.search,
    headers: {
      ...headersIn(`${shared}_HEADERS`, variable),
      ...headersIn(`${own}_HEADERS`, variable),
      ...(credentials !== ':' && { authorization: `Basic ${Buffer.from(credentials).toString('base64')}` }),
    },
    timeout,
    gzip: read('COMPRESSION')?.toLowerCase() === 'gzip',
    tls: { ca: read('CERTIFICATE'), cert: read('CLIENT_CERTIFICATE'), key: read('CLIENT_KEY') },
  };
}

/** Checked here, because the clients quote the value of a header that they refuse. */
function headersIn(name: string, variable: Variable): Record<string, string> {
  const pairs = (variable(name) ?? '').split(',').filter((pair) => pair.trim() !== '');
  return Object.fromEntries(
    pairs.map((pair) => {
      const [, key, value] = /^\s*([\w.-]+)\s*=([ -~]*)$/.exec(unescape(pair)) ?? [];
      if (key === undefined || value === undefined) {
        throw variableMistake(name, 'must be name=value pairs in ASCII, with commas between them.');
      }
      return [key.toLowerCase(), value.trim()];
    }),
  );
}

export function variableMistake(variable: string, message: string): ConfigError {
  return new ConfigError([{ source: `OTEL_${variable}`, message }]);
}
