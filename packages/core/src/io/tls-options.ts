import { createSecureContext, type SecureContext, type SecureContextOptions, type TlsOptions } from 'node:tls';
import { ProcError } from '../proc/proc-error';
import type { Logger } from '../telemetry/logs/logger';
import { badFile, readStore } from './certificate-files';
import { readIdentity, selfSignedIdentity } from './identity';
import { reasonOf } from './socket-errors';
import type { SslSettings } from './ssl-settings';

function sharedOptions({ store, modernSecurity }: SslSettings): SecureContextOptions {
  return { ca: store && readStore(store), minVersion: modernSecurity ? 'TLSv1.3' : 'TLSv1.2' };
}

function contextOf(options: SecureContextOptions): SecureContext {
  try {
    return createSecureContext(options);
  } catch (error) {
    throw new ProcError(`ssl: the key or a certificate cannot be used: ${reasonOf(error)}`, { recoverable: false });
  }
}

export async function serverOptions(ssl: SslSettings, host: string, logger: Logger): Promise<TlsOptions> {
  const options: TlsOptions = {
    ...sharedOptions(ssl),
    ...(readIdentity(ssl) ?? (await selfSignedIdentity(host, ssl.cert, logger))),
    ...(ssl.alpn.length > 0 && { ALPNProtocols: ssl.alpn }),
    requestCert: ssl.store !== undefined,
    rejectUnauthorized: true,
    handshakeTimeout: ssl.sslTimeout,
  };
  contextOf(options);
  return options;
}

/** Settings live for one run, so a restart reads the files again and a reconnection does not. */
const contexts = new WeakMap<SslSettings, SecureContext>();

export function clientContext(ssl: SslSettings): SecureContext {
  let context = contexts.get(ssl);
  if (context === undefined) {
    const identity = readIdentity(ssl);
    if (identity === undefined && ssl.cert !== undefined) {
      throw badFile('cert', ssl.cert, 'needs ssl.key beside it. To trust a server, name its certificate in ssl.store');
    }
    context = contextOf({ ...sharedOptions(ssl), ...identity });
    contexts.set(ssl, context);
  }
  return context;
}
