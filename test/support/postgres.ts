import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, chownSync, copyFileSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { type AddressInfo, connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Client } from 'pg';
import { Daemon, freePorts } from '../../apps/bench/src/servers/daemon';

const VERSIONS = '/usr/lib/postgresql';

/** A throwaway PostgreSQL on a free loopback port. */
export class Postgres {
  port = 0;
  private daemon: Daemon;
  private databases = 0;
  private readonly folder = mkdtempSync(join(tmpdir(), 'prosa-postgres-'));
  private readonly bin =
    process.env.POSTGRES_BIN ?? join(VERSIONS, String(Math.max(...readdirSync(VERSIONS).map(Number))), 'bin');
  /** It refuses to run as root. */
  private readonly user = process.getuid() === 0 ? { uid: idOf('-u'), gid: idOf('-g'), cwd: this.folder } : {};

  constructor(
    private readonly settings: Record<string, unknown> = {},
    tls?: { cert: string; key: string },
  ) {
    const own = (path: string) => 'uid' in this.user && chownSync(path, this.user.uid, this.user.gid);
    own(this.folder);
    execFileSync(
      join(this.bin, 'initdb'),
      ['-D', 'data', '-U', 'teller', '-A', 'trust', '-E', 'UTF8', '--no-locale', '--no-sync'],
      {
        cwd: this.folder,
        ...this.user,
      },
    );
    for (const [from, name] of tls
      ? [
          [tls.cert, 'server.crt'],
          [tls.key, 'server.key'],
        ]
      : []) {
      const to = join(this.folder, 'data', name);
      copyFileSync(from, to);
      chmodSync(to, 0o600);
      own(to);
      settings.ssl = 'on';
    }
  }

  async start(): Promise<this> {
    this.port ||= (await freePorts(1))[0];
    const settings = {
      listen_addresses: '127.0.0.1',
      port: this.port,
      unix_socket_directories: '',
      fsync: 'off',
      ...this.settings,
    };
    const args = ['-D', 'data', ...Object.entries(settings).flatMap(([key, value]) => ['-c', `${key}=${value}`])];
    this.daemon = new Daemon(join(this.bin, 'postgres'), args, join(this.folder, 'log'), {
      cwd: this.folder,
      ...this.user,
    });
    await this.daemon.waitFor(/ready to accept connections/);
    return this;
  }

  /** As in a crash: it recovers from its log. */
  crash(): Promise<void> {
    return this.daemon.kill('SIGQUIT');
  }

  async dispose(): Promise<void> {
    await this.crash();
    rmSync(this.folder, { recursive: true, force: true });
  }

  async query(database: string, text: string) {
    const client = new Client({
      host: '127.0.0.1',
      port: this.port,
      user: 'teller',
      database,
      types: { getTypeParser: () => String },
    });
    await client.connect();
    try {
      return [await client.query({ text, rowMode: 'array' })].flat().at(-1).rows;
    } finally {
      await client.end();
    }
  }

  /** A new database. Its `rows` gives every value as text. */
  async database(schema = '') {
    const name = `db${++this.databases}`;
    await this.query('postgres', `CREATE DATABASE ${name}`);
    await this.query(name, schema);
    return { url: `postgres://teller@127.0.0.1:${this.port}/${name}`, rows: (text: string) => this.query(name, text) };
  }
}

const idOf = (flag: string) => Number(execFileSync('id', [flag, 'postgres']));

/**
 * Stands between flows and a server. `at` stops the next command that matches, `before` the server has it or `after` it
 * has run and before its answer is back, and resolves then.
 */
export async function tap(serverPort: number) {
  let trap;
  const server = createServer((client) => {
    const upstream = connect(serverPort, '127.0.0.1');
    let onAnswer;
    for (const socket of [client, upstream]) socket.setNoDelay().on('error', () => undefined);
    client.on('close', () => upstream.destroy());
    upstream.on('close', () => client.destroy());
    client.on('data', (chunk) => {
      if (!trap?.pattern.test(chunk.toString('latin1'))) return upstream.write(chunk);
      const { when, resolve } = trap;
      trap = undefined;
      if (when === 'before') return resolve(() => upstream.write(chunk));
      onAnswer = (answer) => resolve(() => ((onAnswer = undefined), client.write(answer)));
      upstream.write(chunk);
    });
    upstream.on('data', (chunk) => (onAnswer ? onAnswer(chunk) : client.write(chunk)));
  }).unref();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  return {
    through: (url: string) => url.replace(`:${serverPort}/`, `:${port}/`),
    /** Gives the function that lets the command, or its answer, go on. */
    at: (when: string, pattern: RegExp) => new Promise<() => void>((resolve) => (trap = { when, pattern, resolve })),
  };
}
