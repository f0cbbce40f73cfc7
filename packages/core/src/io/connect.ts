import { once } from 'node:events';
import type * as Http from 'node:http';
import { connect as connectPlain, isIP, type Socket } from 'node:net';
import { unescape } from 'node:querystring';
import type { ConnectionOptions } from 'node:tls';
import { onDemand } from '../on-demand';
import { ProcError } from '../proc/proc-error';
import { type Address, authorityOf, parseAddress } from './address';
import { reasonOf } from './socket-errors';
import type { StreamSettings } from './socket-settings';
import { SslSettings } from './ssl-settings';

export interface ConnectOptions {
  /** Aborting it gives up the attempt. It does nothing to a socket that is already open. */
  readonly signal?: AbortSignal;
}

const DEFAULT_SSL = new SslSettings();

/**
 * The options of `tls.connect` that an `ssl` section means, for a library that opens its own sockets. It throws a
 * `ProcError` that is not recoverable if a file of the section is at fault.
 */
export function tlsClientOptions(host: string, ssl: SslSettings = DEFAULT_SSL): ConnectionOptions {
  return {
    secureContext: onDemand.tlsOptions.clientContext(ssl),
    host,
    servername: isIP(host) ? undefined : host,
    ALPNProtocols: ssl.alpn.length > 0 ? ssl.alpn : undefined,
    // Stated, so that NODE_TLS_REJECT_UNAUTHORIZED cannot switch it off.
    rejectUnauthorized: true,
  };
}

/**
 * Opens a connection as the settings say, with its TLS handshake done. It rejects with a `ProcError`, which is
 * recoverable unless a file of the `ssl` section is at fault.
 */
export async function connect(settings: StreamSettings, { signal }: ConnectOptions = {}): Promise<Socket> {
  const address = settings.address();
  const { proxy, ssl = DEFAULT_SSL } = settings;
  const tls = address.tls ? tlsClientOptions(address.host, ssl) : undefined;
  let socket: Socket | undefined;
  let timer: NodeJS.Timeout | undefined;
  const cut = (reason: string): void => void socket?.destroy(new Error(reason));
  const allow = (ms: number, key: string): void => {
    clearTimeout(timer);
    timer = setTimeout(() => cut(`no answer within ${key} (${ms} ms)`), ms);
  };
  const abort = (): void => cut('the attempt was given up');
  try {
    signal?.throwIfAborted();
    signal?.addEventListener('abort', abort);
    allow(settings.connectTimeout, 'connect_timeout');
    socket = open(proxy === undefined ? address : parseAddress(proxy));
    await once(socket, 'connect');
    if (proxy !== undefined) await tunnel(socket, new URL(proxy), address);
    if (tls === undefined) return socket;

    allow(ssl.sslTimeout, 'ssl_timeout');
    socket = onDemand.tls.connect({ ...tls, socket });
    await once(socket.on('error', ignore), 'secureConnect');
    return socket;
  } catch (cause) {
    socket?.destroy();
    const through = proxy === undefined ? '' : ` through the proxy ${new URL(proxy).host}`;
    const message = `Cannot connect to ${String(settings)}${through}: ${reasonOf(cause)}`;
    throw new ProcError(message, { recoverable: true, cause });
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', abort);
  }
}

/** An error with no listener would end the process. Its owner still sees it, or the `close` after it. */
function ignore(): void {
  return undefined;
}

function open({ host, port, path }: Address): Socket {
  const options = { noDelay: true, keepAlive: true, keepAliveInitialDelay: 60_000 };
  return connectPlain(path === undefined ? { host, port, ...options } : { path }).on('error', ignore);
}

async function tunnel(socket: Socket, { username, password }: URL, { host, port }: Address): Promise<void> {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- few applications use a proxy
  const http = require('node:http') as typeof Http;
  const target = authorityOf(host, port);
  const headers: Record<string, string> = { Host: target, Connection: 'keep-alive' };
  if (username !== '' || password !== '') {
    const credentials = Buffer.from(`${unescape(username)}:${unescape(password)}`);
    headers['Proxy-Authorization'] = `Basic ${credentials.toString('base64')}`;
  }
  const request = http.request({ method: 'CONNECT', path: target, headers, createConnection: () => socket });
  const [{ statusCode = 0 }, , head] = (await once(request.end(), 'connect')) as [Http.IncomingMessage, Socket, Buffer];
  if (statusCode < 200 || statusCode > 299) {
    const hint = statusCode === 401 || statusCode === 407 ? '. Check the user and password in stream.proxy' : '';
    throw new Error(`the proxy answered ${statusCode}${hint}`);
  }
  // A host that speaks first may share a packet with the proxy's answer.
  if (head.length > 0) socket.unshift(head);
}
