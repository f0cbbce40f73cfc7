import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { closeSync, mkdtempSync, openSync } from 'node:fs';
import { type AddressInfo, connect, createServer, type Server, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Program } from '../demo/program';

const portOf = (server: Server): number => (server.address() as AddressInfo).port;

/** Free ports below those that the system gives to clients, so that none is taken while the switch is down. */
async function freePort(): Promise<number> {
  for (;;) {
    const port = 10_000 + Math.floor(Math.random() * 20_000);
    const server = createServer().listen(port, '127.0.0.1');
    if (
      await once(server, 'listening').then(
        () => true,
        () => false,
      )
    )
      return once(server.close(), 'close').then(() => port);
  }
}

/** A wire between the switch and the remote issuer, which can be cut or stalled. */
class Wire {
  readonly server: Server;
  private readonly sockets = new Set<Socket>();
  private readonly answers = new Set<Socket>();
  private isCut = false;

  constructor(issuerPort: number) {
    this.server = createServer({ noDelay: true }, (near) => {
      if (this.isCut) return void near.destroy();
      const far = connect({ port: issuerPort, host: '127.0.0.1', noDelay: true });
      this.answers.add(far);
      for (const [from, to] of [
        [near, far],
        [far, near],
      ] as const) {
        this.sockets.add(from);
        from.on('data', (bytes) => to.write(bytes)).on('error', () => undefined);
        from.on('close', () => {
          to.destroy();
          for (const set of [this.sockets, this.answers]) set.delete(from);
        });
      }
    }).listen(0, '127.0.0.1');
  }

  async cut(ms: number): Promise<void> {
    this.isCut = true;
    for (const socket of this.sockets) socket.destroy();
    await sleep(ms);
    this.isCut = false;
  }

  /** Requests still pass. */
  async holdAnswers(ms: number): Promise<void> {
    for (const socket of this.answers) socket.pause();
    await sleep(ms);
    for (const socket of this.answers) socket.resume();
  }
}

/** The switch and the remote issuer as processes, on free loopback ports, with all their files in a new folder. */
export class Rig {
  readonly folder = mkdtempSync(join(tmpdir(), 'prosa-switch-'));
  readonly ports = { terminal: 0, shop: 0, admin: 0, issuer: 0 };
  wire: Wire | undefined = undefined;
  switch!: Program;
  private issuer!: Program;
  private readonly key = randomBytes(32).toString('hex');

  constructor(private readonly env: NodeJS.ProcessEnv) {}

  async start(withWire: boolean): Promise<this> {
    const { ports } = this;
    while (new Set(Object.values(ports)).size < 4)
      for (const name of ['terminal', 'shop', 'admin', 'issuer'] as const) ports[name] = await freePort();
    this.issuer = this.run('demo/remote-issuer.js', 'remote-issuer', ports.issuer);
    if (withWire) await once((this.wire = new Wire(ports.issuer)).server, 'listening');
    await this.issuer.listensOn(ports.issuer);
    await this.startSwitch();
    return this;
  }

  async startSwitch(): Promise<void> {
    this.switch = this.run('trials/switch-main.js', 'switch', this.wire ? portOf(this.wire.server) : this.ports.issuer);
    await this.until('The switch is not ready', async () => (await this.admin('/readyz')).ok);
  }

  /** Resolves once the outbox holds nothing. */
  settled(): Promise<void> {
    return this.until('The outbox does not empty', async () => {
      const metrics = await (await this.admin('/metrics')).text();
      return metrics.includes('prosa_outbox_requests{') && !/^prosa_outbox_requests\{.*\} [1-9]/m.test(metrics);
    });
  }

  async stop(): Promise<void> {
    const codes = [await this.switch.end('SIGTERM'), await this.issuer.end('SIGTERM')];
    this.wire?.server.close();
    if (codes.some((code) => code !== 0))
      throw new Error(`The switch and the issuer ended with ${codes.join(' and ')}. See the logs in ${this.folder}`);
  }

  private admin(path: string): Promise<Response> {
    return fetch(`http://127.0.0.1:${this.ports.admin}${path}`, { signal: AbortSignal.timeout(10_000) });
  }

  private async until(complaint: string, isSo: () => Promise<boolean>): Promise<void> {
    for (const end = Date.now() + 120_000; Date.now() < end && this.switch.isAlive;) {
      if (await isSo().catch(() => false)) return;
      await sleep(50);
    }
    throw new Error(`${complaint}. See the logs in ${this.folder}`);
  }

  private run(main: string, name: string, issuerPort: number): Program {
    const { folder, ports } = this;
    const numbers = {
      TERMINAL_PORT: ports.terminal,
      SHOP_PORT: ports.shop,
      ADMIN_PORT: ports.admin,
      ISSUER_PORT: issuerPort,
    };
    const texts = Object.fromEntries(Object.entries(numbers).map(([key, port]) => [key, String(port)]));
    const log = openSync(join(folder, `${name}.log`), 'a');
    const program = new Program(
      main,
      `${name}.yml`,
      { ...this.env, ...texts, SWITCH_KEY: this.key, SWITCH_DATA: folder, PROSA_DATA_DIR: folder },
      log,
    );
    closeSync(log);
    return program;
  }
}
