import { join } from 'node:path';
import { nkeys } from '@nats-io/transport-node';
import { Child } from './child';
import { folderWith } from './programs';

/** Debian puts servers where only root's PATH looks. */
export const SERVER_PATH = `${process.env.PATH}:/usr/sbin`;

/** A `nats-server` on a free loopback port. It ends with its test. */
export class NatsServer {
  port = -1;
  routePort = -1;
  child: Child;
  private readonly folder: string;

  private constructor(
    config: string,
    private readonly seed?: NatsServer | 'first',
  ) {
    this.folder = folderWith({ 'nats.conf': config });
  }

  static start(config = ''): Promise<NatsServer> {
    return new NatsServer(config).start();
  }

  /** Servers that have all found each other. */
  static async cluster(size: number): Promise<NatsServer[]> {
    const servers = [await new NatsServer('', 'first').start()];
    while (servers.length < size) servers.push(await new NatsServer('', servers[0]).start());
    for (const { child } of servers) await child.waitFor(new RegExp(`(Route connection created[^]*){${size - 1}}`));
    return servers;
  }

  get url(): string {
    return `nats://127.0.0.1:${this.port}`;
  }

  /** After the first time, on the same port. */
  async start(): Promise<this> {
    const args = ['-c', join(this.folder, 'nats.conf'), '-a', '127.0.0.1', '-p', String(this.port)];
    if (this.seed) args.push('--cluster_name', 'test', '--cluster', `nats://127.0.0.1:${this.routePort}`);
    if (this.seed instanceof NatsServer) args.push('--routes', `nats://127.0.0.1:${this.seed.routePort}`);
    this.child = new Child('nats-server', args, { cwd: this.folder, env: { PATH: SERVER_PATH } });
    this.port = Number((await this.child.waitFor(/client connections on 127\.0\.0\.1:(\d+)[^]*Server is ready/))[1]);
    if (this.seed) this.routePort = Number((await this.child.waitFor(/route connections on 127\.0\.0\.1:(\d+)/))[1]);
    return this;
  }

  async kill(): Promise<void> {
    this.child.signal('SIGKILL');
    await this.child.exited;
  }
}

/** A server's configuration for one account under an operator, and the `.creds` text of a user of it. */
export function operatorMode(): { config: string; credentials: string } {
  const [operator, account, user] = [nkeys.createOperator(), nkeys.createAccount(), nkeys.createUser()];
  const jwt = (issuer, subject, nats) => {
    const claims = { iat: 1, iss: issuer.getPublicKey(), sub: subject.getPublicKey(), nats: { ...nats, version: 2 } };
    const parts = [{ typ: 'JWT', alg: 'ed25519-nkey' }, claims];
    const signed = parts.map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')).join('.');
    return `${signed}.${Buffer.from(issuer.sign(new TextEncoder().encode(signed))).toString('base64url')}`;
  };
  const unlimited = { subs: -1, data: -1, payload: -1 };
  const accountJwt = jwt(operator, account, { type: 'account', limits: { ...unlimited, conn: -1, wildcards: true } });
  const block = (name, text) => `-----BEGIN ${name}-----\n${text}\n------END ${name}------\n\n`;
  return {
    config: `operator: "${jwt(operator, operator, { type: 'operator' })}"
      resolver: MEMORY
      resolver_preload: { ${account.getPublicKey()}: "${accountJwt}" }`,
    credentials:
      block('NATS USER JWT', jwt(account, user, { type: 'user', ...unlimited })) +
      block('USER NKEY SEED', Buffer.from(user.getSeed()).toString()),
  };
}
