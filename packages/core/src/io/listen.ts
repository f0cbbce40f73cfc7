import { once } from 'node:events';
import { lstatSync, rmSync } from 'node:fs';
import { connect, createServer, type Server, type Socket } from 'node:net';
import type * as Tls from 'node:tls';
import { onDemand } from '../on-demand';
import { ProcError } from '../proc/proc-error';
import type { Logger } from '../telemetry/logs/logger';
import { messageOf } from '../thrown';
import { type Address, authorityOf, formatAddress, parseAddress } from './address';
import { reasonOf } from './socket-errors';
import type { ListenerSettings } from './socket-settings';
import { SslSettings } from './ssl-settings';

export interface ListenOptions {
  readonly logger: Logger;
  /** The scheme to show for a URL that says only TCP, such as `http`. Default `tcp`. */
  readonly scheme?: string;
  /** Gets each connection, after its TLS handshake. The socket stays writable when the peer has finished sending. */
  readonly onConnection?: (socket: Socket) => void;
  /** Makes the server to bind, such as an HTTP one, from the TLS options if TLS is on. Default: a plain one. */
  readonly createServer?: (tls: Tls.TlsOptions | undefined) => Server | Promise<Server>;
}

/** A bound socket. */
export interface Listener {
  /** With the port that it took, if it asked for 0. */
  readonly url: string;
  /** Frees the address. Open connections stay. */
  stopAccepting(): void;
  /** Frees the address, and cuts the connections that are left. */
  close(): Promise<void>;
}

/** Node's 511 would make part of a burst of connections wait a second for a second try. */
const BACKLOG = 4096;
const WARNING_PAUSE = 10_000;
const BIND_ERRORS: Partial<Record<string, string>> = {
  EADDRINUSE: 'the address is in use. Stop what holds it, or change listener.url',
  EACCES: 'this user may not bind it, or its folder does not exist',
  EADDRNOTAVAIL: 'it is not an address of this machine',
};

/** Accepts connections as the settings say, and logs where. It rejects with a `ProcError`. */
export async function listen(settings: ListenerSettings, options: ListenOptions): Promise<Listener> {
  const { logger, onConnection } = options;
  const address = settings.address();
  const tls = address.tls
    ? await onDemand.tlsOptions.serverOptions(settings.ssl ?? new SslSettings(), address.host, logger)
    : undefined;
  const server = await (options.createServer ?? plainServer)(tls);
  const sockets = new Set<Socket>();
  server.on('connection', (socket: Socket) => {
    sockets.add(socket);
    socket.on('close', () => sockets.delete(socket));
  });
  if (onConnection !== undefined) {
    server.on(tls ? 'secureConnection' : 'connection', (socket: Socket) => {
      // Not sooner: a peer that leaves in the middle of a handshake must take its socket with it.
      socket.allowHalfOpen = true;
      onConnection(socket.on('error', () => undefined));
    });
  }
  server.maxConnections = settings.maxSocket;
  reportRefusals(server, logger);

  await bind(server, address).catch((error: unknown) => {
    const { code = '' } = error as NodeJS.ErrnoException;
    const message = `Cannot listen on ${String(settings)}: ${BIND_ERRORS[code] ?? messageOf(error)}.`;
    throw new ProcError(message, { recoverable: code === 'EAI_AGAIN', cause: error });
  });
  server.on('error', (error) => logger.warn('Cannot accept a connection', { error }));
  const bound = server.address();
  const port = typeof bound === 'object' && bound !== null ? bound.port : 0;
  const { scheme } = parseAddress(settings.url);
  const url = formatAddress(scheme === 'tcp' ? (options.scheme ?? scheme) : scheme, { ...address, port });
  logger.info(`Listening on ${url}`);

  const closed = new Promise((resolve) => server.once('close', resolve));
  const stopAccepting = (): void => {
    if (server.listening) server.close();
  };
  const close = async (): Promise<void> => {
    stopAccepting();
    for (const socket of sockets) socket.destroy();
    await closed;
  };
  return { url, stopAccepting, close };
}

function plainServer(tls: Tls.TlsOptions | undefined): Server {
  const options = { noDelay: true, keepAlive: true, keepAliveInitialDelay: 60_000 };
  return tls === undefined ? createServer(options) : onDemand.tls.createServer({ ...options, ...tls });
}

function reportRefusals(server: Server, logger: Logger): void {
  let warnedAt = -Infinity;
  server.on('drop', () => {
    if (performance.now() - warnedAt < WARNING_PAUSE) return;
    warnedAt = performance.now();
    logger.warn(`Refusing connections: listener.max_socket (${server.maxConnections}) is reached`);
  });
  server.on('tlsClientError', (error: NodeJS.ErrnoException, socket: Tls.TLSSocket) => {
    const { remoteAddress, remotePort = 0 } = socket;
    const refusal = socket.authorizationError as unknown as string | null;
    const reason = refusal ? `its certificate is not trusted (${refusal})` : reasonOf(error);
    // A health check connects and leaves.
    const level = error.code === 'ECONNRESET' && !refusal ? 'debug' : 'warn';
    const peer = remoteAddress === undefined ? 'a client' : authorityOf(remoteAddress, remotePort);
    logger.log(level, `The TLS handshake with ${peer} failed: ${reason}`);
    // Node leaves it open after a timeout.
    socket.destroy();
  });
}

async function bind(server: Server, { host, port, path }: Address): Promise<void> {
  if (path !== undefined && (await isLeftOver(path))) rmSync(path, { force: true });
  await once(server.listen({ ...(path === undefined ? { host, port } : { path }), backlog: BACKLOG }), 'listening');
}

/** Whether a path is the socket of a process that was killed. */
async function isLeftOver(path: string): Promise<boolean> {
  if (!lstatSync(path, { throwIfNoEntry: false })?.isSocket()) return false;
  const probe = connect({ path });
  try {
    await once(probe, 'connect');
    return false;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ECONNREFUSED';
  } finally {
    probe.destroy();
  }
}
