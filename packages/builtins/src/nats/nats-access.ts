import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { unescape } from 'node:querystring';
import type * as Nats from '@nats-io/transport-node';
import {
  connect,
  ProcError,
  reasonOfSocketError,
  type SslSettings,
  StreamSettings,
  tlsClientOptions,
} from '@prosa/core';

/** How to log in to a NATS server. What is given here wins over credentials in its URL. */
export interface NatsAccess {
  readonly token?: string;
  readonly user?: string;
  readonly password?: string;
  readonly credentialsFile?: string;
  readonly ssl?: SslSettings;
  /** Milliseconds. */
  readonly connectTimeout: number;
  /** Milliseconds between pings. */
  readonly heartbeat: number;
}

/** Undefined for what is no URL of a NATS server. */
export function parseServer(text: string): URL | undefined {
  const whole = text.includes('://') ? text : `nats://${text}`;
  if (!URL.canParse(whole)) return undefined;
  const url = new URL(whole);
  url.port ||= '4222';
  const bare = url.hostname !== '' && url.pathname.length < 2 && url.search === '' && url.hash === '';
  return bare && ['nats:', 'tls:'].includes(url.protocol) ? url : undefined;
}

/** Servers that took a connection and said nothing. */
const silent = new Set<string>();

/**
 * One connection to one server. It never reconnects, because the library would then send what it had kept, however
 * late. It rejects with a `ProcError`, which is recoverable unless a file is at fault.
 */
export async function connectNats(server: string, access: NatsAccess, name: string): Promise<Nats.NatsConnection> {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- most applications never load it
  const nats = require('@nats-io/transport-node') as typeof Nats;
  const url = parseServer(server) as URL;
  const secure = url.protocol === 'tls:' || access.ssl !== undefined;
  const options: Nats.ConnectionOptions = {
    servers: url.host,
    name,
    reconnect: false,
    resolve: false,
    ignoreClusterUpdates: true,
    noEcho: true,
    timeout: access.connectTimeout,
    pingInterval: access.heartbeat,
    maxPingOut: 2,
    authenticator: authenticatorOf(nats, url, access),
    // The library hands these on to `tls.connect`.
    tls: secure ? (tlsClientOptions(url.hostname.replace(/^\[|\]$/g, ''), access.ssl) as Nats.TlsOptions) : undefined,
  };
  try {
    if (silent.has(url.host)) await awaitGreeting(url, access.connectTimeout);
    silent.delete(url.host);
    return closedWhenStale(await nats.connect(options));
  } catch (cause) {
    if (cause instanceof nats.TimeoutError) silent.add(url.host);
    const why = silent.has(url.host)
      ? `no answer within connect_timeout (${access.connectTimeout} ms)`
      : reasonOf(cause);
    throw new ProcError(`Cannot connect to the NATS server ${url.host}: ${why}`, { recoverable: true });
  }
}

function reasonOf(error: unknown): string {
  const reason = error === undefined ? 'it closed the connection' : reasonOfSocketError(error);
  return /authori[sz]ation|authentication/i.test(reason)
    ? `${reason}. Check the token, user or credentials_file`
    : reason;
}

/** The library leaves its socket open when it gives up on a silent server, so that one is watched with our own. */
async function awaitGreeting({ host }: URL, connectTimeout: number): Promise<void> {
  const socket = await connect(Object.assign(new StreamSettings(), { url: host, connectTimeout })).catch(
    (error: unknown) => {
      silent.delete(host);
      throw (error as Error).cause;
    },
  );
  await new Promise((greeted, reject) => {
    socket.once('data', greeted).once('close', () => reject(new Error('no greeting')));
    socket.setTimeout(connectTimeout, () => socket.destroy());
  }).finally(() => socket.destroy());
}

/** Left alone, the library would first wait for its last writes to reach a server that has stopped reading. */
function closedWhenStale(connection: Nats.NatsConnection): Nats.NatsConnection {
  void (async (): Promise<void> => {
    for await (const { type } of connection.status()) if (type === 'staleConnection') void connection.close();
  })();
  return connection;
}

function authenticatorOf(nats: typeof Nats, url: URL, access: NatsAccess): Nats.Authenticator | undefined {
  if (access.credentialsFile !== undefined) return readCredentials(nats, access.credentialsFile);
  if (access.token !== undefined) return nats.tokenAuthenticator(access.token);
  if (access.user !== undefined) return nats.usernamePasswordAuthenticator(access.user, access.password ?? '');
  if (url.username === '') return undefined;
  const [user, password] = [unescape(url.username), unescape(url.password)];
  return password === '' ? nats.tokenAuthenticator(user) : nats.usernamePasswordAuthenticator(user, password);
}

function readCredentials(nats: typeof Nats, path: string): Nats.Authenticator {
  const bad = (why: string): ProcError =>
    new ProcError(`credentials_file: ${resolve(path)} ${why}.`, { recoverable: false });
  let text: string;
  try {
    // It is ASCII, so dropping other bytes reads it in any encoding.
    text = readFileSync(path, 'latin1').replace(/[^\r\n -~]/g, '');
  } catch (error) {
    const { code = 'unknown error' } = error as NodeJS.ErrnoException;
    throw bad(code === 'ENOENT' ? 'does not exist' : `cannot be read (${code})`);
  }
  const [jwt, seed] = [/\beyJ[\w-]+\.[\w-]+\.[\w-]+/.exec(text)?.[0], /\bSU[A-Z2-7]{56}\b/.exec(text)?.[0]];
  if (jwt === undefined || seed === undefined) throw bad("must hold a user's JWT and seed, as nsc writes them");
  return nats.jwtAuthenticator(jwt, Buffer.from(seed));
}
