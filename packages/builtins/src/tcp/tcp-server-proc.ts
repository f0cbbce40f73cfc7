import { EventEmitter, once } from 'node:events';
import { InjectAdaptor, listen, type Listener, Proc, ProcContext, type ServiceRef } from '@prosa/core';
import { onDemand } from '../on-demand';
import type { ServerConnection } from './server-connection';
import type { TcpCall, TcpServerAdaptor } from './tcp-server-adaptor';
import { TcpServerSettings } from './tcp-server-settings';

/** Milliseconds that peers get at a stop, to read their last frames. */
const LAST_READ = 2000;
const SHUTDOWN = 'the server is shutting down';

/** Puts services on a socket: each frame becomes a call, and each outcome a frame. */
@Proc({ name: 'tcp-server', settings: TcpServerSettings, adaptor: 'TvfServerAdaptor' })
export class TcpServerProc {
  private readonly tcp = onDemand.tcp;
  private readonly connections = new Set<ServerConnection>();
  private readonly events = new EventEmitter();
  private listener: Listener | undefined = undefined;
  private stopping = false;

  constructor(
    private readonly ctx: ProcContext,
    private readonly settings: TcpServerSettings,
    @InjectAdaptor() private readonly adaptor: TcpServerAdaptor<TcpCall<ServiceRef>>,
  ) {}

  /** Where it listens, with the port that it took. Undefined until it has started. */
  get url(): string | undefined {
    return this.listener?.url;
  }

  async onStart(): Promise<void> {
    const { adaptor, connections, ctx, settings } = this;
    ctx.meter
      .createObservableGauge('prosa_tcp_connections', { description: 'Open connections' })
      .addCallback((gauge) => gauge.observe(connections.size));
    const unsent = ctx.meter.createCounter('prosa_tcp_unsent_responses', {
      description: 'Responses that could not be written to their peer',
    });
    const onClose = (connection: ServerConnection): void => {
      connections.delete(connection);
      if (connections.size === 0) this.events.emit('empty');
    };
    const parts = { adaptor, ctx, settings, unsent, onClose };
    this.listener = await listen(settings.listener, {
      logger: ctx.logger,
      onConnection: (socket) => {
        const connection = new this.tcp.ServerConnection(socket, parts);
        connections.add(connection);
        // Its handshake may have begun before the shutdown.
        if (this.stopping) connection.close(SHUTDOWN);
      },
    });
    ctx.shutdown$.subscribe(() => {
      this.stopping = true;
      this.listener?.stopAccepting();
      for (const connection of connections) connection.close(SHUTDOWN);
    });
  }

  async onStop(): Promise<void> {
    if (this.connections.size > 0) {
      await once(this.events, 'empty', { signal: AbortSignal.timeout(LAST_READ) }).catch(() => {
        this.ctx.logger.warn(`Cutting ${this.connections.size} connections that have not read their last frames`);
      });
    }
    await this.listener?.close();
  }
}
