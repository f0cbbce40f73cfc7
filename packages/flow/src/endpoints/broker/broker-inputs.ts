import { ProcError, type ServiceError } from '@prosa/core';
import type { FlowMessage } from '../../message';
import { pauseOrWake } from '../../pause';
import type { FlowInput } from '../endpoint';
import type { EndpointSettings } from '../endpoint-settings';
import type { Feed } from './feed';
import type { Link } from './link';

/** Milliseconds between two words with a feed that has nothing. */
const IDLE_PAUSE = 100;
/** A commit costs round trips, so it takes this many messages while rounds stay short. */
const BATCH = 100;

/** Reads from a broker, through any number of connections, and removes nothing. */
export class BrokerBrowser implements FlowInput {
  readonly redelivers = true;
  batch: number = BATCH;

  constructor(protected readonly link: Link<Feed>) {}

  /** A broker that is away is not an empty one, so an outage does not count as waiting. */
  async receive(max: number, wait: number, signal: AbortSignal): Promise<FlowMessage[]> {
    while (!signal.aborted) {
      const feed = this.link.live ?? (await this.link.session(signal));
      if (feed === undefined) break;
      try {
        if (!feed.isEmpty || (await comes(feed, wait, signal))) return feed.take(max);
        if (!feed.ended.aborted) break;
      } catch (error) {
        if (error instanceof ProcError) throw error;
        feed.lose(error);
      }
      if (feed.ended.reason instanceof ProcError) throw feed.ended.reason;
    }
    return [];
  }

  close(): Promise<void> {
    return this.link.close();
  }
}

/** Whether a message comes before the wait, the signal or the connection ends. */
async function comes(feed: Feed, wait: number, signal: AbortSignal): Promise<boolean> {
  const until = performance.now() + wait;
  const isOver = (): boolean => signal.aborted || feed.ended.aborted;
  const isWaiting = (): boolean => feed.isEmpty && !isOver();
  while (isWaiting()) {
    await feed.want?.();
    const left = until - performance.now();
    if (left <= 0 && isWaiting() && (await feed.isDrained())) break;
    if (isWaiting())
      await pauseOrWake(left > 0 ? Math.min(left, IDLE_PAUSE) : IDLE_PAUSE, [signal, feed.ended], feed.wakers);
  }
  return !feed.isEmpty && !isOver();
}

/** The same, but it acknowledges. */
export class BrokerConsumer extends BrokerBrowser {
  readonly sequential: boolean;

  constructor(
    link: Link<Feed>,
    readonly deadLetters: EndpointSettings,
    { sequential = false, responds = false } = {},
  ) {
    super(link);
    this.sequential = sequential;
    // A request must not wait for the others of its round.
    if (responds) this.batch = 1;
  }

  reply(request: FlowMessage, outcome: FlowMessage | ServiceError | undefined): void {
    this.link.live?.reply?.(request, outcome);
  }

  async acknowledge(messages: readonly FlowMessage[]): Promise<void> {
    const { ctx, settings, latest } = this.link;
    const unheard = await latest.acknowledge(messages);
    if (unheard > 0)
      ctx.logger.warn(
        `${settings.url} has not heard that ${unheard} of its messages are done, and will give them again`,
      );
  }
}
