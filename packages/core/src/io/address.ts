import { isIPv6 } from 'node:net';

/** Where a socket is. */
export interface Address {
  /** A name or an IP address, with no brackets. `localhost` for a Unix socket. */
  readonly host: string;
  /** 0 for a Unix socket, and for a listener that takes any free port. */
  readonly port: number;
  /** The file of a Unix socket. */
  readonly path: string | undefined;
  readonly tls: boolean;
}

const SECURE = /^(ssl|tls|https|.+\+(ssl|tls))$/;
const UNIX = /^(unix(?:\+ssl|\+tls)?):(?:\/\/)?(.*)$/is;
const NETWORK = /^(?:([a-z][a-z\d+.-]*):\/\/(?:[^/?#]*@)?)?(\[[^\]]*\]|[^\s:/?#@[\]]*)(?::(\d*))?([/?#].*)?$/is;
const DEFAULT_PORTS = new Map([
  ['http', '80'],
  ['https', '443'],
]);
/** The shortest limit of the systems that Node runs on. Node cuts a longer path short without a word. */
const LONGEST_PATH = 103;

/** Reads the URL of a socket. Its `TypeError` is worded to follow a key's name, and never quotes the URL. */
export function parseAddress(url: string): Address & { readonly scheme: string } {
  const [, unix, path] = UNIX.exec(url) ?? [];
  if (unix !== undefined) {
    if (!path) throw new TypeError('needs a path, as in unix:///run/app.sock');
    if (Buffer.byteLength(path) > LONGEST_PATH) throw new TypeError(`has a path of over ${LONGEST_PATH} bytes`);
    return { scheme: 'unix', host: 'localhost', port: 0, path, tls: unix.length > 'unix'.length };
  }

  const [, written = 'tcp', bracketed, digits] = NETWORK.exec(url) ?? [];
  const scheme = written.toLowerCase();
  const host = bracketed?.replace(/^\[|\]$/g, '');
  if (!host || (host !== bracketed && !isIPv6(host))) {
    throw new TypeError('must be like tcp://host:7000, tls://host:7000, host:7000, [::1]:7000 or unix:///path');
  }
  // A misspelt `tls` must not fall back to clear text.
  if (!SECURE.test(scheme) && scheme !== 'tcp' && scheme !== 'http') {
    throw new TypeError('has an unknown scheme. Use tcp, unix, http, ssl, tls, https, or one ending in +ssl or +tls');
  }
  const port = digits || DEFAULT_PORTS.get(scheme);
  if (port === undefined || Number(port) > 65_535) throw new TypeError('needs a port, from 0 to 65535');
  return { scheme, host, port: Number(port), path: undefined, tls: SECURE.test(scheme) };
}

/** `host:port`, as a URL writes it. */
export function authorityOf(host: string, port: number): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

/** The URL of a socket, with no credentials. It reads back as the same address. */
export function formatAddress(scheme: string, { host, port, path, tls }: Address): string {
  const secured = scheme === 'tcp' ? 'tls' : scheme === 'http' ? 'https' : `${scheme}+tls`;
  return `${tls && !SECURE.test(scheme) ? secured : scheme}://${path ?? authorityOf(host, port)}`;
}
