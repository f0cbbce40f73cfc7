import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import { hostname } from 'node:os';
import type { AdminSettings } from './admin-settings';
import { AdminError } from './extension';

const HOST = /^(?:\[([\da-f:.]+)\]|([\w.-]+?)\.?)(?::\d{1,5})?$/i;

/** The request lacks the token. */
export class Unauthorized extends AdminError {
  constructor(readonly challenge: string) {
    super(401, 'This needs the token, as in: Authorization: Bearer TOKEN');
  }
}

/** Of equal length whatever the text, so that comparing them takes the same time. */
function digestOf(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}

/** Decides who may ask what. */
export class Access {
  private readonly names: Set<string>;
  private readonly token: Buffer | undefined;
  private readonly isLocal: boolean;

  constructor({ listener, token, allowedHosts }: AdminSettings) {
    const own = ['localhost', hostname(), listener.address().host, ...allowedHosts];
    this.names = new Set(own.map((name) => name.toLowerCase().replace(/:\d+$/, '')));
    this.token = token === undefined ? undefined : digestOf(token);
    this.isLocal = listener.isLocal();
  }

  /** Throws an `AdminError`. */
  admit(request: IncomingMessage, isOpen: boolean): void {
    this.checkHost(request);
    checkOrigin(request);
    if (request.method === 'GET' || request.method === 'HEAD') {
      // A browser asks for a password, and cannot ask for a bearer token.
      if (!isOpen && !this.mayRead(request)) throw new Unauthorized('Basic realm="The password is the token"');
    } else if (this.token === undefined) {
      throw new AdminError(403, 'Changes are off, because the admin section has no token');
    } else if (!this.isToken(/^Bearer +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1])) {
      // Never the password: a browser sends that by itself, whoever made the request.
      throw new Unauthorized('Bearer');
    }
  }

  mayRead({ headers }: IncomingMessage): boolean {
    const [, scheme = '', given = ''] = /^(Bearer|Basic) +(\S+)$/i.exec(headers.authorization ?? '') ?? [];
    const isBasic = scheme.toLowerCase() === 'basic';
    return (
      this.isLocal ||
      this.isToken(
        isBasic
          ? Buffer.from(given, 'base64')
              .toString()
              .replace(/^[^:]*:/, '')
          : given,
      )
    );
  }

  private isToken(given = ''): boolean {
    return this.token !== undefined && timingSafeEqual(digestOf(given), this.token);
  }

  /** A stranger's page can make its own name lead here. It cannot do so with an address. */
  private checkHost({ headers }: IncomingMessage): void {
    const [, v6, name = v6 ?? ''] = HOST.exec(headers.host ?? '') ?? [];
    if (isIP(name) === 0 && !this.names.has(name.toLowerCase()))
      throw new AdminError(403, 'The Host header is not one of this server. Add its name to allowed_hosts');
  }
}

function checkOrigin({ headers, url }: IncomingMessage): void {
  const { origin, host = '', 'sec-fetch-site': site = 'none', 'sec-fetch-dest': destination } = headers;
  const isOwn = origin === undefined || origin.replace(/^https?:\/\//, '').toLowerCase() === host.toLowerCase();
  // A link to the page may stand anywhere.
  const isLink = destination === 'document' && url === '/';
  if (!isOwn || !(isLink || site === 'none' || site === 'same-origin'))
    throw new AdminError(403, 'Requests from other origins are refused');
}
