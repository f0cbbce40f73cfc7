import type { EndpointScheme, FlowOutput } from '../endpoints/endpoint';
import { readEndpoint } from '../endpoints/read-endpoint';
import { QueueConsumer } from '../endpoints/shm/queue-inputs';
import { openWith } from '../endpoints/shm/shm-scheme';
import { refuse } from '../endpoints/url-settings';
import type { FlowPlan } from '../engine/plan';
import type { FlowMessage } from '../message';
import { pauseOrWake } from '../pause';
import { parseQueueUrl } from '../store/queue-url';
import type { Queues, Stored } from '../store/queues';
import { Agenda, UNMATCHED } from './agenda';
import { AGENDA, type Due, type Entry, readDocument } from './documents';

/** Milliseconds between two looks while rounds are under way. Their commits wake it sooner. */
const BUSY_PAUSE = 250;

/** The input's own messages and the instances that are due, in the order in which they came. */
class ProcessInput extends QueueConsumer {
  private readonly agenda: Agenda;
  private due = new Set<number>();
  private underWay = 0;

  constructor(queues: Queues, system: string, queue: string) {
    super(queues, { queue }, `shm://${system}/${queue}.DLQ`);
    this.agenda = new Agenda(queues, queue);
  }

  /** It is not empty while an activity runs, since that may make another due. */
  override async receive(max: number, wait: number, signal: AbortSignal): Promise<FlowMessage[]> {
    const signals = [signal, this.closing.signal];
    for (;;) {
      const before = this.underWay;
      const messages = await super.receive(max, wait, signal);
      this.underWay += messages.length;
      if (messages.length > 0 || before === 0 || signals.some(({ aborted }) => aborted)) return messages;
      if (this.underWay === before) await pauseOrWake(BUSY_PAUSE, signals, this.store.watchers);
    }
  }

  override acknowledge(messages: readonly FlowMessage[]): void {
    super.acknowledge(messages);
    this.underWay -= messages.length;
  }

  protected override find(max: number): number[] {
    this.due = new Set(this.queues.find({ queue: this.agenda.ready }, max));
    return [...super.find(max), ...this.due].sort((a, b) => a - b).slice(0, max);
  }

  protected override claim(max: number): (Stored & Due)[] {
    this.agenda.advance();
    return super.claim(max).map((message) => {
      if (!this.due.has(message.id)) return message;
      const { [UNMATCHED]: unmatched, ...attributes } = message.attributes;
      return unmatched
        ? { ...message, attributes, defect: 'no instance waited for it within keepEarly' }
        : { ...message, isInstance: true };
    });
  }
}

function agendaOutput(queues: Queues, queue: string): FlowOutput {
  const { store } = queues;
  const agenda = new Agenda(queues, queue);
  let closed = false;
  return {
    store,
    send: (messages) =>
      store.transaction(() => messages.forEach((message) => agenda.add(readDocument(message) as Entry))),
    close(): void {
      if (!closed) store.release();
      closed = true;
    },
  };
}

const scheme: EndpointScheme = {
  openInput: ({ url }) => openWith(url, false, (queues, system, queue) => new ProcessInput(queues, system, queue)),
  openOutput: ({ url }) => openWith(url, false, (queues, _, queue) => agendaOutput(queues, queue)),
};

/** What the logic `process` changes in a plan. Throws a `ConfigError`. */
export function planProcesses({ input, outputs, logic, skip }: FlowPlan): Pick<FlowPlan, 'input' | 'outputs'> {
  const { settings, mode } = input;
  if (parseQueueUrl(settings.url) === undefined || mode !== 'consumer' || settings.txn === 'NONTXN')
    refuse(
      'process keeps its instances beside a queue that it consumes. Write shm://system/NAME?mode=input, and feed that with another flow.',
    );
  if (settings.onReceive !== undefined) refuse('on_receive cannot stand before process. Do its work in an activity.');
  if (skip > 0) refuse('process cannot skip messages: no delay or timeout would end while they stay in the queue.');
  if (logic.args.length > 1) refuse('feeds one process script, and the logic names several.');
  if (logic.raw) refuse('process has no raw form. Remove its !, and write format=RAW here.');
  const agenda = { settings: readEndpoint({ url: settings.url, format: 'JSON' }), mode: 'producer', scheme } as const;
  return { input: { ...input, scheme }, outputs: new Map([...outputs, [AGENDA, agenda]]) };
}
