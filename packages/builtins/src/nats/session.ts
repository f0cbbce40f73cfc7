import type { Arrival, Channel } from './channel';
import type { Directory } from './directory';
import { Exports } from './exports';
import type { Incoming } from './incoming';
import type { NatsSettings } from './nats-settings';
import { failUnrun, type Outgoing } from './outgoing';

/** Servers that have just started may not have found each other yet, so the greeting is repeated after this long. */
const GREET_AGAIN = 1000;

/** What outlives a connection. */
export interface Parts {
  readonly settings: NatsSettings;
  readonly directory: Directory;
  readonly incoming: Incoming;
  readonly outgoing: Outgoing;
}

/** This instance's life in the namespace over one connection: who is there, and where their packets go. */
export class Session {
  readonly exports: Exports;
  private readonly timers: NodeJS.Timeout[];

  /** @param onAlone - Called if the server says that no other instance exports anything. */
  constructor(
    private readonly channel: Channel,
    private readonly parts: Parts,
    private readonly onAlone: () => void,
  ) {
    const { settings, directory, incoming, outgoing } = parts;
    const { subjects, instance } = channel.member;
    const { heartbeat } = settings;
    this.exports = new Exports(channel, incoming, heartbeat, () => directory.size);
    channel.listen(subjects.to(instance, '*'), (arrival) => this.takeOwn(arrival));
    channel.listen(subjects.all, (arrival) => this.takeAnnouncement(arrival));
    if (settings.export.length > 0) channel.listen(subjects.who, (arrival) => this.exports.take(arrival));
    outgoing.use(channel);
    incoming.use(channel);
    const ask = (): void => void channel.send(subjects.who, { type: 'question' }, 'who');
    const greetAgain = (): void => {
      ask();
      if (settings.export.length > 0) this.exports.announce();
    };
    ask();
    this.timers = [setTimeout(greetAgain, GREET_AGAIN), setInterval(() => directory.age(heartbeat), heartbeat)];
  }

  end(why: string): void {
    const { directory, incoming, outgoing } = this.parts;
    for (const timer of this.timers) clearTimeout(timer);
    this.exports.stop();
    // The offers go first, so that a caller's retry does not come back here.
    directory.clear();
    incoming.use(undefined);
    outgoing.lose(why);
  }

  private takeAnnouncement({ packet, from }: Arrival): boolean {
    if (packet?.type !== 'announcement' || from === undefined) return false;
    this.parts.directory.hear(from, packet.services, packet.validFor);
    return true;
  }

  private takeOwn(arrival: Arrival): boolean {
    const { packet, subject } = arrival;
    if (packet?.type === 'outcomes') this.parts.outgoing.receive(packet.outcomes);
    else if (packet === undefined || packet.type === 'refusal') this.takeBack(subject, packet?.reason);
    else return this.takeAnnouncement(arrival);
    return true;
  }

  /** Nobody has read the message that this subject answers: for `reason`, or else because nobody listens. */
  private takeBack(subject: string, reason: string | undefined): void {
    const { subjects } = this.channel.member;
    const about = subjects.readTo(subject)?.about ?? '';
    if (about === 'who') this.onAlone();
    const requests = this.parts.outgoing.takeBack(about);
    const service = requests[0]?.service;
    if (service === undefined) return;
    if (reason !== undefined) {
      for (const msg of requests)
        failUnrun(msg, 'protocol', `Another instance refused a request for ${service}: ${reason}`);
      return;
    }
    this.parts.directory.forget(service);
    // This news may be older than the announcement of a provider that has just come.
    this.channel.send(subjects.group(service), { type: 'question' }, '-');
    for (const msg of requests) failUnrun(msg, 'unreachable', `No instance offers ${service}`);
  }
}
