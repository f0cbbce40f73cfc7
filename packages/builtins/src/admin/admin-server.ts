import type { Server } from 'node:http';
import { type Control, listen, type Listener, type Main, type ProcContext } from '@prosa/core';
import { auditTime, merge, type Subscription } from 'rxjs';
import { Access } from './access';
import type { AdminSettings } from './admin-settings';
import { EventStreams } from './event-streams';
import type { AdminExtension, AdminRoute, OpenExtension } from './extension';
import { Monitor } from './monitor';
import { openApiOf } from './openapi';
import type { Snapshot } from './page/view';
import { adminRouter } from './router';
import { coreRoutes } from './routes';
import { schemas } from './schemas';

/** Milliseconds for which changes of state are gathered into one event. */
const GATHER = 50;
/** Milliseconds for the requests that are under way at a restart, which may be the very ones that asked for it. */
const LAST_ANSWERS = 60_000;

interface Host {
  readonly ctx: ProcContext;
  readonly settings: AdminSettings;
  readonly main: Main;
  readonly control: Control;
}

/** One run of the admin processor. */
export class AdminServer {
  private readonly monitor: Monitor;
  private readonly streams = new EventStreams(() => this.snapshot());
  private extended!: OpenExtension;
  private listener: Listener | undefined = undefined;
  private server: Server | undefined = undefined;
  private updates: Subscription | undefined = undefined;

  constructor(
    private readonly host: Host,
    private readonly extension: AdminExtension,
  ) {
    this.monitor = new Monitor(host.main, host.control, host.ctx.logger);
  }

  get url(): string | undefined {
    return this.listener?.url;
  }

  async open(): Promise<void> {
    const { ctx, settings, main, control } = this.host;
    const { logger } = ctx;
    try {
      await this.monitor.open();
      this.extended = await this.extension.open(ctx, settings);
      const parts = {
        routes: this.routes(),
        access: new Access(settings),
        control,
        logger,
        onEvents: this.streams.add.bind(this.streams),
      };
      this.listener = await listen(settings.listener, {
        logger,
        scheme: 'http',
        createServer: async (tls) => (this.server = await adminRouter(parts, tls)),
      });
    } catch (error) {
      await this.close();
      throw error;
    }
    if (!settings.listener.isLocal() && !settings.listener.address().tls)
      logger.warn('The token crosses the network in clear text. Add listener.ssl, or put a proxy with TLS in front');
    this.updates = merge(this.monitor.sampled$, main.procs$)
      .pipe(auditTime(GATHER))
      .subscribe(() => this.streams.send());
  }

  async close(): Promise<void> {
    const { listener, server } = this;
    this.updates?.unsubscribe();
    this.monitor.close();
    this.streams.close();
    if (this.host.control.phase() === 'stopping') return listener?.close();
    listener?.stopAccepting();
    // A connection that is kept alive must not go on with this run's token and routes.
    server?.removeAllListeners('request').on('request', ({ socket }) => socket.destroy());
    setTimeout(() => void listener?.close(), LAST_ANSWERS).unref();
  }

  private routes(): AdminRoute[] {
    const { ctx, settings, main, control } = this.host;
    const routes: AdminRoute[] = [
      ...coreRoutes(control, this.monitor, ctx.name),
      ...this.extended.routes,
      {
        method: 'GET',
        path: '/openapi.json',
        summary: 'This description',
        response: schemas.anyObject('OpenAPI 3.1'),
        handle: () => openApiOf(routes, main.name, settings.listener.isLocal()),
      },
    ];
    return routes;
  }

  private snapshot(): Snapshot {
    const { ctx, settings, main } = this.host;
    const { monitor } = this;
    return {
      name: main.name,
      self: ctx.name,
      time: Date.now(),
      notReady: monitor.whyNotReady(),
      inFlight: main.status().inFlight,
      canChange: settings.token !== undefined,
      total: monitor.total(),
      procs: monitor.procs(),
      services: monitor.services(),
      samples: monitor.samples,
      panels: this.extended.panels(),
    };
  }
}
