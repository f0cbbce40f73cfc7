import { Checked, ProcContext } from '@prosa/core';
import { IsBoolean, IsOptional, IsString } from 'class-validator';
import { parseQueueUrl, QUEUE_NAME } from '../../store/queue-url';
import { Queues, subscriptionQueue } from '../../store/queues';
import { Store } from '../../store/store';
import type { EndpointScheme, EndpointUse, FlowInput, FlowOutput } from '../endpoint';
import { EndpointSettings } from '../endpoint-settings';
import { Scheme } from '../schemes';
import { QueueBrowser, QueueConsumer } from './queue-inputs';
import { QueueRequester } from './queue-requester';
import { expiryIn, SHARED_REPLIES } from './replies';

const NAMES = 'letters, digits and . _ -';

function checkUrl(url: string, { inputDestination, subscription }: ShmSettings): string | undefined {
  if (parseQueueUrl(url) === undefined) return `must be shm://system/NAME, with names of ${NAMES}`;
  const named = [inputDestination, subscription].every((name) => name === undefined || QUEUE_NAME.test(name));
  return named ? undefined : `needs an inputDestination and a subscription of ${NAMES}`;
}

class ShmSettings extends EndpointSettings {
  @Checked(checkUrl) declare url: string;

  /** The name under which a subscriber's messages wait for it. Default: the flow's. */
  @IsOptional() @IsString() subscription?: string;

  /** Whether a subscriber ends its subscription as it closes. Default false. */
  @IsBoolean() unsubscribe: boolean = false;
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
    return openWith(url, mode.endsWith('browser'), (queues, system, name) => {
      const { store } = queues;
      if (mode.endsWith('browser'))
        return new QueueBrowser(queues, { queue: name, select, withClaimed: mode === 'browser' });
      if (mode !== 'subscriber')
        return new QueueConsumer(queues, { queue: name, select }, `shm://${system}/${name}.DLQ`);
      const own = subscription ?? flow.replace(/[^\w.-]/g, '_');
      const queue = subscriptionQueue(name, own);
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
    const { url, inputDestination = SHARED_REPLIES } = settings;
    return openWith(url, false, (queues, _system, name): FlowOutput => {
      if (mode === 'requester')
        return new QueueRequester(queues, name, inputDestination, settings.patience() || 10_000);
      const { store } = queues;
      let [closed, warned] = [false, false];
      const send: FlowOutput['send'] = (messages) =>
        store.transaction(() => {
          const targets = mode === 'publisher' ? queues.subscribersOf(name) : [name];
          if (targets.length === 0 && !warned)
            this.ctx.logger.warn(`${url} has no subscription, so what is published goes nowhere`);
          warned = targets.length === 0;
          for (const queue of targets) for (const message of messages) queues.put(queue, message, expiryIn(queue));
        });
      const close = (): void => {
        if (!closed) store.release();
        closed = true;
      };
      return { send, close, store, keepsAttributes: true };
    });
  }
}

function openWith<T>(url: string, mayBeWhole: boolean, make: (queues: Queues, system: string, queue: string) => T): T {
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
