import type { NatsConnection } from '@nats-io/transport-node';
import { Bridge, type BridgedService, Proc, ProcContext, ProcError } from '@prosa/core';
import type { TvfClass } from '@prosa/tvf';
import { firstValueFrom, from, merge, type ObservableInput, ReplaySubject, timer } from 'rxjs';
import { messageOf } from '../message-of';
import { onDemand } from '../on-demand';
import type { DropReason, Member } from './channel';
import { connectNats } from './nats-access';
import { NatsSettings } from './nats-settings';
import type { Parts, Session } from './session';

/** Milliseconds that the start waits for other instances to say what they offer. */
const DISCOVERY = 200;
/** Milliseconds that a stop waits for the server, at each of its two steps. */
const FAREWELL = 1000;
/** Milliseconds between rounds of attempts to connect. They double. */
const RECONNECT = { shortest: 50, longest: 2000 };
/** Milliseconds between two warnings of one kind. */
const QUIET = 10_000;

/** Joins this instance's service table to those of others, through NATS. */
@Proc({ name: 'nats', settings: NatsSettings })
export class NatsProc {
  private readonly member: Member;
  private readonly parts: Parts;
  /** The first round of attempts has failed, or the other instances have had time to answer. */
  private readonly settled = new ReplaySubject<void>(1);
  private readonly stopped = new ReplaySubject<void>(1);
  private live: { connection: NatsConnection; session: Session } | undefined = undefined;
  private exported: readonly BridgedService[] = [];
  private phase: 'starting' | 'running' | 'leaving' | 'stopped' = 'starting';

  constructor(
    private readonly ctx: ProcContext,
    private readonly settings: NatsSettings,
    private readonly bridge: Bridge,
  ) {
    const { Directory, Incoming, Outgoing, Subjects, WireValues } = onDemand.nats;
    const instance = onDemand.crypto.randomBytes(12).toString('base64url');
    this.member = { instance, subjects: new Subjects(settings.namespace), logger: ctx.logger, drop: dropCounter(ctx) };
    const values = new WireValues(ctx.createTvf().constructor as TvfClass);
    const directory = new Directory(this.member, (service) =>
      bridge.offer(service).subscribe((msg) => outgoing.request(msg)),
    );
    const outgoing = new Outgoing(directory, values);
    this.parts = { settings, directory, outgoing, incoming: new Incoming(this.member, bridge, values) };
  }

  /** Waits for the first attempt, so that a service that is up elsewhere is on offer once the application has started. */
  async onStart(): Promise<void> {
    const { ctx, settings, bridge } = this;
    const observe = (name: string, description: string, read: () => number): void =>
      ctx.meter.createObservableGauge(name, { description }).addCallback((gauge) => gauge.observe(read()));
    observe('prosa_cluster_connected', 'Whether the link to NATS is up', () => Number(this.live !== undefined));
    observe('prosa_cluster_instances', 'Other instances that offer services', () => this.parts.directory.size);

    const listed = new Set(settings.export);
    bridge.local$.subscribe((services) => {
      if (this.phase !== 'leaving')
        void this.export(services.filter(({ name }) => listed.has(name) || listed.has('*')));
    });
    ctx.shutdown$.subscribe(() => {
      this.phase = 'leaving';
      bridge.delayShutdown(firstOf(this.export([]), timer(FAREWELL)));
    });
    await firstOf(this.stayConnected(), this.settled, ctx.shutdown$, timer(settings.connectTimeout + DISCOVERY));
    if (this.phase === 'starting') this.phase = 'running';
  }

  async onStop(): Promise<void> {
    await this.parts.incoming.finish();
    this.parts.outgoing.flush();
    this.phase = 'stopped';
    this.stopped.next();
    const connection = this.live?.connection;
    if (connection === undefined) return;
    await firstOf(Promise.allSettled([connection.flush()]), timer(FAREWELL));
    await connection.close();
  }

  private async export(services: readonly BridgedService[]): Promise<void> {
    this.exported = services;
    await this.live?.session.exports.set(services);
  }

  /** It rejects only during the start, for a file that cannot serve. */
  private async stayConnected(): Promise<void> {
    const { servers } = this.settings;
    const { randomInt } = onDemand.crypto;
    const told = new Map<string, string>();
    let next = randomInt(servers.length);
    for (let delay = RECONNECT.shortest; ; delay = Math.min(2 * delay, RECONNECT.longest)) {
      for (let left = servers.length; left > 0; left--) {
        const server = servers[next++ % servers.length] as string;
        const trouble = await this.useServer(server).then(
          ({ lasted, why }) => {
            // A server that accepts and closes at once is not back.
            if (lasted >= RECONNECT.longest) delay = RECONNECT.shortest;
            told.delete(server);
            return why;
          },
          (error: unknown) => {
            if (this.phase === 'starting' && !(error instanceof ProcError && error.recoverable)) throw error;
            return messageOf(error);
          },
        );
        if (this.phase === 'stopped') return;
        this.ctx.logger.log(
          trouble === told.get(server) ? 'debug' : 'warn',
          `${trouble}. Serving locally, and trying again`,
        );
        told.set(server, trouble);
      }
      this.settled.next();
      // Spread out, so that the instances do not all come back at once.
      await firstOf(timer(delay / 2 + randomInt(delay / 2)), this.stopped);
      if (this.phase === 'stopped') return;
    }
  }

  /** Connects, and takes part in the namespace until the connection ends. */
  private async useServer(server: string): Promise<{ lasted: number; why: string }> {
    const { ctx, settings, member } = this;
    const connection = await connectNats(server, settings, `${ctx.name} ${member.instance}`);
    const [began, host] = [performance.now(), connection.getServer()];
    if (this.phase === 'stopped') {
      await connection.close();
      return { lasted: 0, why: '' };
    }
    const { Channel, Session } = onDemand.nats;
    const session = new Session(new Channel(connection, member), this.parts, () => this.settled.next());
    this.live = { connection, session };
    ctx.logger.info(`Joined the namespace ${settings.namespace} through the NATS server ${host}`);
    void this.export(this.exported);
    const discovery = setTimeout(() => this.settled.next(), DISCOVERY);
    const error = await connection.closed();
    const reason = error ? messageOf(error) : 'the connection closed, or the server stopped answering';
    clearTimeout(discovery);
    this.live = undefined;
    session.end(reason);
    return { lasted: performance.now() - began, why: `Lost the NATS server ${host}: ${reason}` };
  }
}

/** Settles with the first of them, and stops the timers among the rest. */
function firstOf(...sources: ObservableInput<unknown>[]): Promise<unknown> {
  return firstValueFrom(merge(...sources.map((source) => from(source))));
}

function dropCounter({ meter, logger }: ProcContext): Member['drop'] {
  const counter = meter.createCounter('prosa_cluster_dropped', { description: 'What the link has thrown away' });
  const warnedAt = new Map<DropReason, number>();
  return (reason, what) => {
    counter.add(1, { reason });
    if (performance.now() - (warnedAt.get(reason) ?? -Infinity) < QUIET) return;
    warnedAt.set(reason, performance.now());
    logger.warn(`Dropped ${what}`);
  };
}
