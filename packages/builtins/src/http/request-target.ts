import { unescape } from 'node:querystring';
import { context, propagation } from '@opentelemetry/api';
import type { HttpClientSettings } from './http-client-settings';
import type { HttpClientRequest } from './http-messages';

const AUTHORITY = /^(?:[a-z][a-z\d+.-]*:\/\/)?([^/?#]*@)?[^/?#]*/i;

/** A request with nothing left to a default. */
export interface WholeRequest {
  readonly method: string;
  readonly path: string;
  readonly headers: Record<string, string>;
  readonly body: string | Uint8Array | undefined;
}

/** What the settings of an `http-client` add to each request. */
export class RequestTarget {
  private readonly method: string;
  private readonly path: string;
  private readonly defaults: Record<string, string>;
  private readonly headers: Record<string, string>;

  constructor({ stream, method, headers }: HttpClientSettings) {
    const { host, port, path: socketFile, tls } = stream.address();
    // The socket has its own reading of the scheme and the host. This one is for the rest.
    const url = new URL(socketFile === undefined ? stream.url.replace(AUTHORITY, 'http://$1host') : 'http://host');
    const name = host.includes(':') ? `[${host}]` : host;
    this.method = method;
    this.path = url.pathname + url.search;
    this.defaults = { host: socketFile !== undefined || port === (tls ? 443 : 80) ? name : `${name}:${port}` };
    if (url.username !== '' || url.password !== '') {
      const credentials = Buffer.from(`${unescape(url.username)}:${unescape(url.password)}`);
      this.defaults.authorization = `Basic ${credentials.toString('base64')}`;
    }
    this.headers = inLowerCase(headers);
  }

  /** It joins the trace that is active. */
  complete({
    method = this.method,
    path = this.path,
    query = [],
    headers = {},
    body,
  }: HttpClientRequest): WholeRequest {
    const all = { ...this.defaults, ...inLowerCase(headers), ...this.headers };
    propagation.inject(context.active(), all);
    const search = query.map((pair) => pair.map(encodeURIComponent).join('=')).join('&');
    const separator = path.includes('?') ? '&' : '?';
    return { method, path: search === '' ? path : path + separator + search, headers: all, body };
  }
}

function inLowerCase(headers: Readonly<Record<string, string>>): Record<string, string> {
  return Object.fromEntries(Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value]));
}
