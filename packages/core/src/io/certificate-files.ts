import { createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import { readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { ProcError } from '../proc/proc-error';
import type { StoreSettings } from './ssl-settings';

const PEM = /-----BEGIN ([A-Z\d ]+)-----(.*?)-----END \1-----/gs;
const LARGEST_FILE = 4 * 2 ** 20;
const CERTIFICATE_NAME = /\.(pem|crt|cer|cert|der)$/i;
const NO_CERTIFICATE = 'holds no certificate in PEM or DER';

/** A file of the `ssl` section cannot serve. No restart cures that. */
export function badFile(key: string, path: string, why: string): ProcError {
  return new ProcError(`ssl.${key}: ${resolve(path)} ${why}.`, { recoverable: false });
}

export function readSslFile(key: string, path: string): Buffer {
  const stats = onDisk(key, path, () => statSync(path));
  if (!stats.isFile()) throw badFile(key, path, 'is not a file');
  if (stats.size > LARGEST_FILE) throw badFile(key, path, `is larger than ${LARGEST_FILE / 2 ** 20} MiB`);
  return onDisk(key, path, () => readFileSync(path));
}

function onDisk<T>(key: string, path: string, operation: () => T): T {
  try {
    return operation();
  } catch (error) {
    const { code = 'unknown error' } = error as NodeJS.ErrnoException;
    throw badFile(key, path, code === 'ENOENT' ? 'does not exist' : `cannot be read (${code})`);
  }
}

/** The blocks of a PEM file, made clean. PEM is ASCII, so dropping other bytes reads it in any encoding. */
function pemBlocks(bytes: Buffer, label: RegExp): string[] {
  const text = bytes
    .toString('latin1')
    .replace(/\r\0*\n?/g, '\n')
    .replace(/[^\n -~]/g, '');
  return [...text.matchAll(PEM)].flatMap(([, name = '', body = '']) => {
    if (!label.test(name)) return [];
    // The headers of an old encrypted key are set apart by an empty line.
    const headers = body.match(/\b(Proc-Type|DEK-Info): *\S+/g) ?? [];
    const digits = headers.reduce((rest, header) => rest.replace(header, ''), body).replace(/\s/g, '');
    const lines = [...headers, ...(headers.length > 0 ? [''] : []), ...(digits.match(/.{1,64}/g) ?? [])];
    return [`-----BEGIN ${name}-----\n${lines.join('\n')}\n-----END ${name}-----\n`];
  });
}

/** The certificates in PEM or DER bytes, as PEM. Undefined if one is damaged. */
function certificatesIn(bytes: Buffer): string[] | undefined {
  const blocks = pemBlocks(bytes, /CERTIFICATE$/);
  if (blocks.length === 0 && pemBlocks(bytes, /./).length > 0) return [];
  try {
    return (blocks.length > 0 ? blocks : [bytes]).map((block) => new X509Certificate(block).toString());
  } catch {
    return undefined;
  }
}

export function readCertificates(key: string, path: string): string[] {
  const certificates = certificatesIn(readSslFile(key, path));
  if (!certificates?.length) throw badFile(key, path, NO_CERTIFICATE);
  return certificates;
}

export function holdsKey(key: string, path: string): boolean {
  return pemBlocks(readSslFile(key, path), /PRIVATE KEY$/).length > 0;
}

export function readPrivateKey(key: string, path: string, passphrase: string | undefined): KeyObject {
  const found = privateKeyIn(readSslFile(key, path), passphrase);
  if (found !== undefined) return found;
  const hint = passphrase === undefined ? 'is encrypted and needs ssl.passphrase' : 'ssl.passphrase is wrong';
  throw badFile(key, path, `holds no private key in PEM or DER, or ${hint}`);
}

function privateKeyIn(bytes: Buffer, passphrase = ''): KeyObject | undefined {
  const [pem] = pemBlocks(bytes, /PRIVATE KEY$/);
  for (const type of ['pkcs8', 'pkcs1', 'sec1'] as const) {
    try {
      return createPrivateKey(pem ? { key: pem, passphrase } : { key: bytes, format: 'der', type, passphrase });
    } catch {
      // DER does not say which of the three it is.
    }
  }
  return undefined;
}

/** Never empty: given no certificate, Node would fall back on the public authorities. */
export function readStore({ path, certs = [] }: StoreSettings): string[] {
  const listed = certs.flatMap((entry, index) => {
    if (!entry.includes('-----BEGIN')) return readCertificates(`store.certs[${index}]`, entry);
    const found = certificatesIn(Buffer.from(entry));
    if (!found?.length) throw new ProcError(`ssl.store.certs[${index}] ${NO_CERTIFICATE}.`, { recoverable: false });
    return found;
  });
  const filed = path === undefined ? [] : certificatesUnder(path, new Set());
  if (listed.length + filed.length === 0) throw badFile('store.path', path ?? '', NO_CERTIFICATE);
  return [...new Set([...listed, ...filed])];
}

function certificatesUnder(path: string, seen: Set<string>): string[] {
  const real = onDisk('store.path', path, () => realpathSync(path));
  if (seen.has(real)) return [];
  seen.add(real);
  const stats = statSync(real);
  if (stats.isDirectory()) {
    // Kubernetes keeps the real files of a volume under `..data`, and links to them.
    const names = onDisk('store.path', path, () => readdirSync(path)).filter((name) => !name.startsWith('.'));
    return names.sort().flatMap((name) => certificatesUnder(join(path, name), seen));
  }
  const named = CERTIFICATE_NAME.test(path);
  if (!named && (!stats.isFile() || stats.size > LARGEST_FILE)) return [];
  const bytes = readSslFile('store.path', path);
  const found = certificatesIn(bytes);
  // Keys and notes may lie beside the certificates. A damaged certificate would lock its holders out without a word.
  if (found === undefined && named && privateKeyIn(bytes) === undefined) {
    throw badFile('store.path', path, NO_CERTIFICATE);
  }
  return found ?? [];
}
