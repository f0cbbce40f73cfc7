import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Daemon, freePorts } from './daemon';

/** A throwaway broker on a free loopback port, for the benchmarks and the tests. */
export abstract class Broker {
  port = 0;
  protected readonly folder: string = mkdtempSync(join(tmpdir(), 'prosa-broker-'));
  protected daemon: Daemon | undefined = undefined;

  /** With no name at its end. */
  abstract get url(): string;

  /** After the first time, on the same port and with the same data. */
  abstract start(): Promise<this>;

  async kill(signal?: NodeJS.Signals): Promise<void> {
    await this.daemon?.kill(signal);
  }

  async dispose(): Promise<void> {
    await this.kill();
    rmSync(this.folder, { recursive: true, force: true });
  }

  protected file(name: string, text?: string): string {
    const path = join(this.folder, name);
    if (text !== undefined) writeFileSync(path, text);
    return path;
  }
}

export class JetStream extends Broker {
  /** Of its monitoring pages. */
  monitor = '';

  constructor(private readonly config = '') {
    super();
  }

  get url(): string {
    return `nats://127.0.0.1:${this.port}`;
  }

  async start(): Promise<this> {
    const listen = ['-a', '127.0.0.1', '-p', String(this.port || -1), '-m', '-1'];
    const args = ['-c', this.file('nats.conf', this.config), ...listen, '-js', '-sd', this.file('store')];
    this.daemon = new Daemon('nats-server', args, this.file('log'));
    const [, monitor, port] = await this.daemon.waitFor(
      /monitor on (\S+)[^]*client connections on [\d.]+:(\d+)[^]*Server is ready/,
    );
    [this.monitor, this.port] = [`http://${String(monitor)}`, Number(port)];
    return this;
  }
}

export class RabbitMq extends Broker {
  tlsPort = 0;
  private erlangPorts: number[] = [];
  private portMapper: Daemon | undefined = undefined;

  /**
   * @param tls - The files of a certificate and its key, for a second listener.
   * @param queueType - Of a queue that is declared with none. Only RabbitMQ 4 is sure to follow it.
   */
  constructor(
    private readonly tls?: { cert: string; key: string },
    private readonly queueType: 'classic' | 'quorum' = 'classic',
  ) {
    super();
  }

  get url(): string {
    return `amqp://127.0.0.1:${this.port}`;
  }

  async start(): Promise<this> {
    const { tls, folder } = this;
    if (this.port === 0) [this.port = 0, this.tlsPort = 0, ...this.erlangPorts] = await freePorts(4);
    const [mapperPort, distributionPort] = this.erlangPorts.map(String) as [string, string];
    // Our own, or Erlang would leave one running, on every interface.
    this.portMapper ??= new Daemon('epmd', ['-d', '-address', '127.0.0.1', '-port', mapperPort], this.file('epmd.log'));
    await this.portMapper.waitFor(/epmd running/);
    const config = [`listeners.tcp.1 = 127.0.0.1:${this.port}`, 'log.console = true', 'log.file = false'];
    if (tls)
      config.push(
        `listeners.ssl.1 = 127.0.0.1:${this.tlsPort}`,
        `ssl_options.certfile = ${tls.cert}`,
        `ssl_options.keyfile = ${tls.key}`,
      );
    const env = {
      HOME: folder,
      LANG: 'C.UTF-8',
      ERL_EPMD_PORT: mapperPort,
      ERL_EPMD_ADDRESS: '127.0.0.1',
      RABBITMQ_NODENAME: 'throwaway@localhost',
      RABBITMQ_DIST_PORT: distributionPort,
      RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS: '-start_epmd false -kernel inet_dist_use_interface {127,0,0,1}',
      RABBITMQ_CONF_ENV_FILE: this.file('env.conf', ''),
      RABBITMQ_CONFIG_FILE: this.file('rabbitmq.conf', `${config.join('\n')}\n`),
      RABBITMQ_ADVANCED_CONFIG_FILE: this.file(
        'advanced.config',
        `[{rabbit, [{default_queue_type, rabbit_${this.queueType}_queue}]}].\n`,
      ),
      RABBITMQ_ENABLED_PLUGINS_FILE: this.file('plugins', '[].\n'),
      RABBITMQ_MNESIA_BASE: this.file('data'),
      RABBITMQ_LOG_BASE: this.file('logs'),
    };
    // Not the wrapper on the PATH, which changes to the system's user and folders.
    const server = join(process.env.RABBITMQ_BIN ?? '/usr/lib/rabbitmq/bin', 'rabbitmq-server');
    this.daemon = new Daemon(server, [], this.file('log'), { env, cwd: folder });
    await this.daemon.waitFor(/Server startup complete/);
    return this;
  }

  override async dispose(): Promise<void> {
    await this.portMapper?.kill();
    await super.dispose();
  }
}

/** librdkafka's mock broker, which lives in a producer for as long as that has standard input. It keeps nothing on disk. */
export class KafkaMock extends Broker {
  get url(): string {
    return `kafka://127.0.0.1:${this.port}`;
  }

  async start(): Promise<this> {
    const args = ['-b', '127.0.0.1:1', '-X', 'test.mock.num.brokers=1', '-P', '-t', 'keepalive'];
    this.daemon = new Daemon('kcat', args, this.file('log'));
    this.port = Number((await this.daemon.waitFor(/replaced with 127\.0\.0\.1:(\d+)\s/))[1]);
    return this;
  }
}

/** Runs `work` beside a broker. */
export async function withBroker<B extends Broker, T>(broker: B, work: (broker: B) => T | Promise<T>): Promise<T> {
  const interrupt = (): void => void broker.dispose().then(() => process.exit(130));
  process.once('SIGINT', interrupt);
  try {
    return await work(await broker.start());
  } finally {
    process.off('SIGINT', interrupt);
    await broker.dispose();
  }
}
