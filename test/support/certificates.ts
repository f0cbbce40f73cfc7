import { join } from 'node:path';
import { Child } from './child';
import { folderWith } from './programs';

/** A folder with two authorities, `ca` and `rogue`, and the `NAME.pem` and `NAME.key` of what they sign. */
export function certificates() {
  const folder = folderWith();
  const openssl = (line: string) => new Child('openssl', line.split(' '), { cwd: folder }).succeeded();
  const issue = (name: string, issuer?: string, more = '', key = 'ec -pkeyopt ec_paramgen_curve:P-256') =>
    openssl(
      `req -x509 -newkey ${key} -nodes -keyout ${name}.key -out ${name}.pem -subj /CN=${name}` +
        `${issuer ? ` -CA ${issuer}.pem -CAkey ${issuer}.key` : ''}${more}`,
    );
  const leaf = ' -addext basicConstraints=CA:FALSE -addext subjectAltName=DNS:localhost,IP:127.0.0.1';

  beforeAll(async () => {
    await Promise.all([issue('ca'), issue('rogue')]);
    await Promise.all([
      issue('server', 'ca', leaf),
      issue('client', 'ca', leaf),
      issue('rsa', 'ca', leaf, 'rsa:2048'),
      issue('elsewhere', 'ca', ' -addext subjectAltName=DNS:elsewhere.test'),
      issue('stranger', 'rogue', leaf),
    ]);
  });

  const file = (name: string) => join(folder, name);
  return {
    folder,
    file,
    openssl,
    /** The `ssl` keys that present this certificate. */
    as: (name: string) => ({ cert: file(`${name}.pem`), key: file(`${name}.key`) }),
    /** The `ssl` keys that trust this one. */
    trusting: (name: string) => ({ store: { certs: [file(`${name}.pem`)] } }),
  };
}
