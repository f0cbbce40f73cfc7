import { connect, InjectAdaptor, Proc, ProcContext, ProcError } from '@prosa/core';
import {
  BehaviorSubject,
  firstValueFrom,
  merge,
  NEVER,
  type Observable,
  ReplaySubject,
  switchMap,
  tap,
  timer,
} from 'rxjs';
import { onDemand } from '../on-demand';
import type { ClientLink, ClientParts } from './client-link';
import { messageOf } from '../message-of';
import type { TcpClientAdaptor } from './tcp-client-adaptor';
import { TcpClientSettings } from './tcp-client-settings';

/** Makes a remote host a service, over one connection that it keeps up. */
@Proc({ name: 'tcp-client', settings: TcpClientSettings, adaptor: 'TvfClientAdaptor' })
export class TcpClientProc {
  private readonly parts: ClientParts;
  /** The link, while it is signed on. It errs when no attempt can succeed. */
  private readonly online = new BehaviorSubject<ClientLink | undefined>(undefined);
  private readonly tried = new ReplaySubject<void>(1);
  private readonly shutdown = new AbortController();
  private link: ClientLink | undefined = undefined;

  constructor(
    private readonly ctx: ProcContext,
    private readonly settings: TcpClientSettings,
    @InjectAdaptor() private readonly adaptor: TcpClientAdaptor,
  ) {
    const unmatched = ctx.meter.createCounter('prosa_tcp_unmatched_frames', {
      description: 'Frames from the host that no caller waited for',
    });
    this.parts = { adaptor, ctx, settings, unmatched, exchanges: new onDemand.tcp.Exchanges(settings.lateWindow) };
  }

  /** Waits for the first attempt, so that a host that is up is on offer once the application has started. */
  async onStart(): Promise<void> {
    const { ctx } = this;
    ctx.meter
      .createObservableGauge('prosa_tcp_connections', { description: 'Open connections' })
      .addCallback((gauge) => gauge.observe(this.link === undefined || this.link.downBecause !== undefined ? 0 : 1));
    ctx.shutdown$.subscribe(() => {
      this.shutdown.abort();
      if (this.link !== undefined && this.online.value === undefined) this.link.drop('the processor has stopped');
    });
    this.stayConnected()
      .catch((error: unknown) => this.online.error(error))
      .finally(() => this.tried.next());
    await firstValueFrom(this.tried);
  }

  run(): Observable<unknown> {
    const serve = (link: ClientLink): Observable<unknown> =>
      merge(...this.settings.serviceNames.map((name) => this.ctx.serve(name))).pipe(tap((msg) => link.request(msg)));
    return this.online.pipe(switchMap((link) => (link === undefined ? NEVER : serve(link))));
  }

  async onStop(): Promise<void> {
    this.link?.drop('the processor has stopped');
    const keys = this.parts.exchanges.close();
    if (keys.length > 0)
      this.ctx.logger.warn(`Stopping with ${keys.length} requests in doubt`, { keys: keys.slice(0, 100) });
    await this.link?.closed;
  }

  private async stayConnected(): Promise<void> {
    const { ctx, settings } = this;
    let delay = settings.reconnectDelay;
    let told: string | undefined;
    for (;;) {
      const began = performance.now();
      const trouble = await this.useLink().catch((error: unknown) => {
        if (error instanceof ProcError && !error.recoverable) throw error;
        return messageOf(error);
      });
      this.tried.next();
      if (this.shutdown.signal.aborted) return;
      // A host that accepts and closes at once is not back.
      const lasted = performance.now() - began >= settings.maxReconnectDelay;
      if (lasted || this.link?.received) delay = settings.reconnectDelay;
      ctx.logger.log(
        trouble === told && this.link === undefined ? 'debug' : 'warn',
        `${trouble}. Trying again in ${delay} ms`,
      );
      told = trouble;
      this.link = undefined;
      await firstValueFrom(merge(timer(delay), ctx.shutdown$));
      delay = Math.min(2 * delay, settings.maxReconnectDelay);
    }
  }

  /** Connects, offers the services until the link drops, and says why it did. */
  private async useLink(): Promise<string> {
    const { stream } = this.settings;
    const socket = await connect(stream, { signal: this.shutdown.signal });
    const down = new ReplaySubject<void>(1);
    const link = (this.link = new onDemand.tcp.ClientLink(socket, this.parts, () => {
      this.online.next(undefined);
      down.next();
    }));
    try {
      await this.adaptor.signOn?.(link);
    } catch (error) {
      link.drop(messageOf(error));
    }
    if (link.downBecause !== undefined) return `Cannot sign on to ${String(stream)}: ${link.downBecause}`;
    this.ctx.logger.info(`Connected to ${String(stream)}`);
    this.online.next(link);
    this.tried.next();
    const watch = this.watch(link);
    await firstValueFrom(down);
    clearInterval(watch);
    return `The link to ${String(stream)} is down: ${String(link.downBecause)}`;
  }

  /** Sends a keep-alive after each period in which the host sent nothing. */
  private watch(link: ClientLink): NodeJS.Timeout | undefined {
    const { adaptor, settings } = this;
    if (adaptor.keepAlive === undefined || settings.keepAlive === 0) return undefined;
    let [seen, probing] = [link.received, false];
    const probe = async (): Promise<void> => {
      probing = true;
      try {
        await adaptor.keepAlive?.(link);
      } catch (error) {
        if (link.received === seen) link.drop(`a keep-alive failed: ${messageOf(error)}`);
      }
      [seen, probing] = [link.received, false];
    };
    return setInterval(() => {
      if (probing) return;
      if (link.received === seen) void probe();
      else seen = link.received;
    }, settings.keepAlive);
  }
}
