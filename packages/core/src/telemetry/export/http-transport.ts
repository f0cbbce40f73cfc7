import * as http from 'node:http';
import * as https from 'node:https';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import type { OtlpOutput } from '../otlp-output';
import { readTls, type Receipt, type Refusal, type Transport } from './transport';

/** The statuses that OTLP says to try again. */
const PASSING = new Set([429, 502, 503, 504]);
/** Bytes of a reply after which the rest is passed over. */
const LONGEST_REPLY = 2 ** 20;

/** OTLP over HTTP, in protobuf or JSON. */
export function httpTransport(output: OtlpOutput): Transport {
  const secure = output.url.startsWith('https:');
  const agent = secure ? new https.Agent({ keepAlive: true, ...readTls(output) }) : new http.Agent({ keepAlive: true });
  const headers = {
    ...output.headers,
    'content-type': output.protocol === 'http/json' ? 'application/json' : 'application/x-protobuf',
    ...(output.gzip && { 'content-encoding': 'gzip' }),
  };
  const post = (body: Uint8Array, signal: AbortSignal): Promise<Receipt | Refusal> =>
    new Promise((resolve) => {
      const request = (secure ? https : http).request(output.url, { method: 'POST', agent, headers, signal });
      request.on('response', (response) => {
        const chunks: Buffer[] = [];
        let size = 0;
        response.on('data', (chunk: Buffer) => {
          if (size < LONGEST_REPLY) chunks.push(chunk);
          size += chunk.length;
        });
        response.on('close', () => resolve(refusalOf(response) ?? { reply: Buffer.concat(chunks) }));
      });
      request.on('error', ({ code, message }: NodeJS.ErrnoException) => {
        // The collector may close an idle connection just as it is used again.
        if (request.reusedSocket && code === 'ECONNRESET' && !signal.aborted) resolve(post(body, signal));
        else resolve({ reason: message || String(code), retryAfter: 0 });
      });
      request.end(body);
    });
  return {
    send: async (body, signal) => post(output.gzip ? await promisify(gzip)(body) : body, signal),
    close: () => agent.destroy(),
  };
}

function refusalOf({ statusCode = 0, headers }: http.IncomingMessage): Refusal | undefined {
  if (statusCode >= 200 && statusCode < 300) return undefined;
  const reason = `HTTP ${statusCode} ${http.STATUS_CODES[statusCode] ?? ''}`.trim();
  const asked = headers['retry-after'] ?? '';
  const retryAfter = /^\d+$/.test(asked) ? Number(asked) * 1000 : Date.parse(asked) - Date.now();
  return PASSING.has(statusCode) ? { reason, retryAfter: retryAfter > 0 ? retryAfter : 0 } : { reason };
}
