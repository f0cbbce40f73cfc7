import { Checked, ProcContext } from '@prosa/core';
import { IsBoolean, IsInt, IsOptional, IsString, Min } from 'class-validator';
import { parseQueueUrl, PLAIN_NAME, QUEUE_NAME } from '../../store/queue-url';
import { Queues, subscriptionQueue } from '../../store/queues';
import { Store } from '../../store/store';
import type { EndpointScheme, EndpointUse, FlowInput, FlowOutput } from '../endpoint';
import { EndpointSettings } from '../endpoint-settings';
import { REQUEST_TIMEOUT } from '../replies';
import { Scheme } from '../schemes';
import { QueueBrowser, QueueConsumer } from './queue-inputs';
import { QueueProducer } from './queue-producer';
import { QueueRequester } from './queue-requester';
import { SHARED_REPLIES } from './shared-replies';

const NAMES = 'letters, digits and . _ -';

function checkUrl(url: string, { inputDestination, subscription }: ShmSettings): string | undefined {
  if (parseQueueUrl(url) === undefined) return `must be shm://system/NAME, with names of ${NAMES}`;
  if (inputDestination !== undefined && !QUEUE_NAME.test(inputDestination))
    return `needs an inputDestination of ${NAMES}`;
  return subscription === undefined || PLAIN_NAME.test(subscription) ? undefined : `needs a subscription of ${NAMES}`;
}

class ShmSettings extends EndpointSettings {
  @Checked(checkUrl) declare url: string;

  /** The name under which a subscriber's messages wait for it. Default: the flow's. */
  @IsOptional() @IsString() subscription?: string;

  /** Whether a subscriber ends its subscription as it closes. Default false. */
  @IsBoolean() unsubscribe: boolean = false;

  /** On an output: a commit or a request fails, and adds nothing, if the queue holds this many messages. Default none. */
  @IsOptional() @IsInt() @Min(1) capacity?: number;
}

/** Durable queues and topics, in one SQLite file for each system. */
@Scheme({
  names: ['shm'],
  settings: ShmSettings,
  inputModes: ['shared-browser', 'browser', 'consumer', 'responder', 'subscriber'],
  outputModes: ['producer', 'requester', 'publisher'],
  selects: true,
})
export class ShmScheme implements EndpointScheme<ShmSettings> {
  constructor(private readonly ctx: ProcContext) {}

  openInput({ url, subscription, unsubscribe }: ShmSettings, { flow, mode, select }: EndpointUse): FlowInput {
    const browses = mode.endsWith('browser');
    return openWith(url, browses, (queues, system, name) => {
      const { store } = queues;
      if (browses) return new QueueBrowser(queues, { queue: name, select, withClaimed: mode === 'browser' });
      if (mode !== 'subscriber')
        return new QueueConsumer(queues, { queue: name, select }, `shm://${system}/${name}.DLQ`);
      const own = subscription ?? subscriptionOf(flow);
      const queue = subscriptionQueue(checkTopic(name), own);
      store.transaction(() => queues.subscribe(name, own));
      const leave = (): void => store.transaction(() => queues.unsubscribe(name, own));
      return new QueueConsumer(
        queues,
        { queue, select },
        `shm://${system}/${queue}.DLQ`,
        unsubscribe ? leave : undefined,
      );
    });
  }

  openOutput(settings: ShmSettings, { mode }: EndpointUse): FlowOutput {
    const { url, capacity, inputDestination: replyQueue = SHARED_REPLIES } = settings;
    return openWith(url, false, (queues, _system, queue): FlowOutput => {
      if (mode === 'producer') return new QueueProducer(queues, () => [queue], capacity);
      if (mode === 'publisher')
        return new QueueProducer(queues, this.subscribersOf(queues, checkTopic(queue), url), capacity);
      if (replyQueue === queue) throw new Error('would take its replies for requests. Name another inputDestination');
      return new QueueRequester(queues, {
        queue,
        replyQueue,
        capacity,
        timeout: settings.patience() || REQUEST_TIMEOUT,
      });
    });
  }

  private subscribersOf(queues: Queues, topic: string, url: string): () => string[] {
    let warned = false;
    return () => {
      const targets = queues.subscribersOf(topic);
      if (targets.length === 0 && !warned)
        this.ctx.logger.warn(`${url} has no subscription, so what is published goes nowhere`);
      warned = targets.length === 0;
      return targets;
    };
  }
}

function checkTopic(name: string): string {
  if (PLAIN_NAME.test(name)) return name;
  throw new Error(`needs a topic of up to 200 ${NAMES}`);
}

/** Two flows must never get one name: each would miss the messages that the other takes. */
function subscriptionOf(flow: string): string {
  if (PLAIN_NAME.test(flow)) return flow;
  throw new Error(`cannot name a subscription after the flow "${flow}". Add subscription=NAME, of ${NAMES}`);
}

/** `make` gets a use of the URL's store, which it must release. */
export function openWith<T>(
  url: string,
  mayBeWhole: boolean,
  make: (queues: Queues, system: string, queue: string) => T,
): T {
  const { system = '', queue = '' } = parseQueueUrl(url) ?? {};
  if (queue === '' && !mayBeWhole) throw new Error('needs the name of a queue, as in shm://system/NAME');
  const store = Store.of(system);
  try {
    return make(new Queues(store), system, queue);
  } catch (error) {
    store.release();
    throw error;
  }
}
