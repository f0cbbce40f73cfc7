import { readFileSync } from 'node:fs';
import { ConfigError } from '../../config/config-error';
import { messageOf } from '../../thrown';
import type { OtlpOutput } from '../otlp-output';

/** Why a collector did not take a batch. */
export interface Refusal {
  readonly reason: string;
  /** Milliseconds to wait, at least, before sending it again. Absent if that would be of no use. */
  readonly retryAfter?: number;
}

/** A collector has taken a batch, though its reply may reject some of the items. */
export interface Receipt {
  readonly reply: Uint8Array;
}

/** A connection to a collector, for one signal. */
export interface Transport {
  /** One attempt. It resolves at once when `signal` aborts. */
  send(body: Uint8Array, signal: AbortSignal): Promise<Receipt | Refusal>;
  close(): void;
}

/** The contents of an output's TLS files. */
export function readTls({ tls }: OtlpOutput): Partial<Record<'ca' | 'cert' | 'key', Buffer>> {
  const read = (path: string | undefined): Buffer | undefined => {
    try {
      return path === undefined ? undefined : readFileSync(path);
    } catch (error) {
      throw new ConfigError([{ source: path, message: `cannot be read for OTLP over TLS: ${messageOf(error)}` }]);
    }
  };
  return { ca: read(tls.ca), cert: read(tls.cert), key: read(tls.key) };
}
