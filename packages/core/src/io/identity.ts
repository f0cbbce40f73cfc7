import { createPrivateKey, generateKeyPair, type KeyObject, randomBytes, X509Certificate } from 'node:crypto';
import { existsSync, writeFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { hostname } from 'node:os';
import { resolve } from 'node:path';
import { promisify } from 'node:util';
import type * as Forge from 'node-forge';
import type { Logger } from '../telemetry/logs/logger';
import { badFile, holdsKey, readCertificates, readPrivateKey, readSslFile } from './certificate-files';
import type { SslSettings } from './ssl-settings';

/** A private key and its chain of certificates, in PEM. */
export interface Identity {
  readonly key: string;
  readonly cert: string;
}

const DAY = 86_400_000;

// eslint-disable-next-line @typescript-eslint/no-require-imports -- few applications need it
const forge = (): typeof Forge => require('node-forge') as typeof Forge;

/** The identity that the settings name, if they name a key. */
export function readIdentity({ cert, key, pkcs12, passphrase }: SslSettings): Identity | undefined {
  if (pkcs12 !== undefined) return readPkcs12(pkcs12, passphrase);
  if (cert === undefined || (key === undefined && !(existsSync(cert) && holdsKey('cert', cert)))) return undefined;
  const privateKey = readPrivateKey(key === undefined ? 'cert' : 'key', key ?? cert, passphrase);
  const identity = identityOf(privateKey, readCertificates('cert', cert));
  if (identity === undefined) throw badFile('cert', cert, 'holds no certificate for the private key');
  return identity;
}

function identityOf(key: KeyObject, certificates: string[]): Identity | undefined {
  const own = certificates.find((each) => new X509Certificate(each).checkPrivateKey(key));
  if (own === undefined) return undefined;
  const chain = [own, ...certificates.filter((each) => each !== own)];
  return { key: key.export({ type: 'pkcs8', format: 'pem' }).toString(), cert: chain.join('') };
}

/**
 * Node's own `pfx` option is not used. It trusts every authority in the file, whatever the store says, and it refuses
 * the older ciphers that Windows and keytool write.
 */
function readPkcs12(path: string, passphrase: string | undefined): Identity {
  const bytes = readSslFile('pkcs12', path);
  // The older ciphers take a passphrase as UTF-16, and the newer ones as UTF-8.
  for (const password of new Set([passphrase ?? '', Buffer.from(passphrase ?? '').toString('latin1')])) {
    try {
      const identity = openPkcs12(bytes, password);
      if (identity !== undefined) return identity;
    } catch {
      // A wrong passphrase decrypts to noise, so the library's reason would mislead.
    }
  }
  const hint = passphrase === undefined ? 'needs ssl.passphrase' : 'ssl.passphrase is wrong';
  throw badFile('pkcs12', path, `is not a PKCS#12 file with a key and its certificate, or ${hint}`);
}

function openPkcs12(bytes: Buffer, password: string): Identity | undefined {
  const { asn1, pkcs12, pki } = forge();
  const der = (value: Forge.asn1.Asn1): Buffer => Buffer.from(asn1.toDer(value).getBytes(), 'latin1');
  const file = asn1.fromDer(bytes.toString('latin1'));
  // Without its MAC, which takes the passphrase in one form only. The key must still fit the certificate.
  file.value = file.value.slice(0, 2);
  const bags = pkcs12.pkcs12FromAsn1(file, password).safeContents.flatMap(({ safeBags }) => safeBags);
  // The library parses RSA, and leaves the other kinds as they are.
  const certificates = bags
    .filter(({ type }) => type === pki.oids.certBag)
    .map((bag) => new X509Certificate(der(bag.cert ? pki.certificateToAsn1(bag.cert) : bag.asn1)).toString());
  const bag = bags.find(({ type }) => type === pki.oids.pkcs8ShroudedKeyBag || type === pki.oids.keyBag);
  if (bag === undefined) return undefined;
  const key = bag.key ? pki.privateKeyToPem(bag.key) : ({ key: der(bag.asn1), format: 'der', type: 'pkcs8' } as const);
  return identityOf(createPrivateKey(key), certificates);
}

/** Kept by file, so that the certificate in it stays true when a processor restarts. */
const selfSigned = new Map<string, Promise<Identity>>();

/** An identity for a listener that has none. Its certificate is written to `file`, unless something is there. */
export async function selfSignedIdentity(host: string, file: string | undefined, logger: Logger): Promise<Identity> {
  const name = file === undefined ? host : resolve(file);
  const making = selfSigned.get(name) ?? selfSign(host);
  selfSigned.set(name, making);
  const identity = await making;
  if (file === undefined) {
    logger.warn('No ssl.key is set, so the certificate is self-signed. Set ssl.cert to have it written to a file.');
    return identity;
  }
  try {
    writeFileSync(file, identity.cert, { flag: 'wx' });
    logger.warn(`No ssl.key is set, so the certificate is self-signed. It is written to ${name}`);
  } catch (error) {
    const { code = 'unknown error' } = error as NodeJS.ErrnoException;
    if (code !== 'EEXIST') throw badFile('cert', file, `cannot be written (${code})`);
    if (readSslFile('cert', file).toString() === identity.cert) return identity;
    logger.warn(
      `No ssl.key is set, so the certificate is self-signed, and is not the one in ${name}. ` +
        'Set ssl.key to use that one, or remove the file to have the new one written.',
    );
  }
  return identity;
}

async function selfSign(host: string): Promise<Identity> {
  const { md, pki } = forge();
  const { publicKey, privateKey } = await promisify(generateKeyPair)('rsa', {
    modulusLength: 2048,
    publicKeyEncoding: { type: 'spki', format: 'pem' },
    privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
  });
  const serial = `01${randomBytes(15).toString('hex')}`;
  // A store finds a certificate by its name, so two of these must not share one.
  const subject = [{ name: 'commonName', value: `ProSA self-signed ${serial}` }];
  const names = [...new Set([host, hostname(), 'localhost', '127.0.0.1', '::1'])];
  const certificate = pki.createCertificate();
  certificate.publicKey = pki.publicKeyFromPem(publicKey);
  certificate.serialNumber = serial;
  certificate.validity = { notBefore: new Date(Date.now() - DAY), notAfter: new Date(Date.now() + 365 * DAY) };
  certificate.setSubject(subject);
  certificate.setIssuer(subject);
  certificate.setExtensions([
    {
      name: 'subjectAltName',
      altNames: names.map((name) => (isIP(name) ? { type: 7, ip: name } : { type: 2, value: name })),
    },
    { name: 'extKeyUsage', serverAuth: true },
  ]);
  certificate.sign(pki.privateKeyFromPem(privateKey), md.sha256.create());
  return { key: privateKey, cert: pki.certificateToPem(certificate) };
}
