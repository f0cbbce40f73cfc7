import { InjectAdaptor, listen, type Listener, Proc, ProcContext } from '@prosa/core';
import { onDemand } from '../on-demand';
import type { HttpServerAdaptor } from './http-adaptors';
import type { HttpConnections } from './http-connections';
import { HttpServerSettings } from './http-server-settings';
import type { RouterParts } from './router';

/** Milliseconds that clients get at a stop, to read their last responses. */
const LAST_READ = 2000;

/** Puts services behind HTTP routes. */
@Proc({ name: 'http-server', settings: HttpServerSettings, adaptor: 'JsonServerAdaptor' })
export class HttpServerProc {
  private readonly connections: HttpConnections;
  private listener: Listener | undefined = undefined;

  constructor(
    private readonly ctx: ProcContext,
    private readonly settings: HttpServerSettings,
    @InjectAdaptor() private readonly adaptor: HttpServerAdaptor,
  ) {
    this.connections = new onDemand.http.HttpConnections(settings);
  }

  /** Where it listens, with the port that it took. Undefined until it has started. */
  get url(): string | undefined {
    return this.listener?.url;
  }

  async onStart(): Promise<void> {
    const { adaptor, connections, ctx, settings } = this;
    const { logger } = ctx;
    const { routedServer, ServerExchange } = onDemand.http;
    ctx.meter
      .createObservableGauge('prosa_http_connections', { description: 'Open connections' })
      .addCallback((gauge) => gauge.observe(connections.size));
    const serve: RouterParts['serve'] = (request, target, timeout) => {
      const connection = connections.of(target);
      if (connection !== undefined)
        connections.admit(new ServerExchange(ctx, adaptor, connection, request, target, timeout));
    };
    this.listener = await listen(settings.listener, {
      logger,
      scheme: 'http',
      createServer: (tls) => routedServer({ settings, connections, logger, serve }, tls),
    });
    ctx.shutdown$.subscribe(() => this.takeNoMore());
  }

  async onStop(): Promise<void> {
    this.takeNoMore();
    if (!(await this.connections.closed(LAST_READ))) {
      this.ctx.logger.warn(`Cutting ${this.connections.size} connections that have not finished their last request`);
    }
    await this.listener?.close();
  }

  private takeNoMore(): void {
    this.listener?.stopAccepting();
    this.connections.close();
  }
}
