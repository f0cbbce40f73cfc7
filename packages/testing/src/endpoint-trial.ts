import assert from 'node:assert/strict';
import { Injector, type ModuleMetadata, Proc } from '@prosa/core';
import type { FlowInput, FlowMessage, FlowOutput, Mode } from '@prosa/flow';
import type { TestingApp } from './testing-app';
import { TestingModule } from './testing-module';

/** A URL, or an object with `url` and parameters. */
type Endpoint = string | object;

/** The two ends of a queue, a file or a port that no other case uses. The suite opens each in the mode that it names. */
export interface EndpointPlace {
  /** `output` is given if it was opened first. */
  input(mode: Mode, output?: FlowOutput): Endpoint | Promise<Endpoint>;
  /** `input` is given if it was opened first. */
  output(mode: Mode, input?: FlowInput): Endpoint | Promise<Endpoint>;
  /** Runs at the end of the case, once the endpoints are closed. */
  dispose?(): unknown;
}

export interface EndpointConformance {
  readonly name: string;
  /** The input modes to test. The output is a publisher for a subscriber, a requester for a responder, else a producer. */
  readonly modes: readonly Mode[];
  /** Makes an empty place. It is called once for each case. */
  place(app: TestingApp): EndpointPlace | Promise<EndpointPlace>;
  /** What the scheme injects. Default: nothing. */
  readonly module?: ModuleMetadata;
  /** The application's configuration. Default none. */
  readonly config?: object;
  /** The end that must be open before the other connects. Default neither: messages wait in the place for an input. */
  readonly listener?: 'input' | 'output';
  /** Whether a message may hold any bytes. Default true. */
  readonly binary?: boolean;
  /** The text of the message with this number, which must arrive as it is. Default: one line of JSON. */
  body?(index: number): string;
}

/** Milliseconds after which a message that has not come fails its case. */
const PATIENCE = 4000;

const SENDERS: Partial<Record<Mode, Mode>> = { subscriber: 'publisher', responder: 'requester' };

/** One case of the endpoint suite: an application, a place, and the endpoints opened on it. */
export class EndpointTrial {
  readonly signal: AbortSignal = new AbortController().signal;
  private readonly opened: { close(): unknown }[] = [];

  private constructor(
    readonly options: EndpointConformance,
    readonly mode: Mode,
    private readonly injector: Injector,
    private readonly place: EndpointPlace,
  ) {}

  static async run(
    options: EndpointConformance,
    mode: Mode,
    body: (trial: EndpointTrial) => Promise<void>,
  ): Promise<void> {
    @Proc({ name: 'conformance' })
    class Holder {
      constructor(readonly injector: Injector) {}
    }
    const { module = {}, config = {} } = options;
    const procs = [Holder, ...(module.procs ?? [])];
    const app = await TestingModule.create({ ...module, procs })
      .withConfig(config)
      .start();
    let trial: EndpointTrial | undefined;
    try {
      trial = new EndpointTrial(options, mode, app.get(Holder).injector, await options.place(app));
      await body(trial);
    } finally {
      await Promise.allSettled(trial?.opened.map(async (endpoint) => await endpoint.close()) ?? []);
      await app.stop();
      await trial?.place.dispose?.();
    }
  }

  messages(count: number): FlowMessage[] {
    return Array.from({ length: count }, (_, index) => ({
      attributes: { MID: `sent-${index}`, FMT: 'JSON' },
      body: this.options.body?.(index) ?? `{"n":${index},"text":"é€😀"}`,
    }));
  }

  async input(output?: FlowOutput, name = 'flow'): Promise<FlowInput> {
    const { mode } = this;
    // A subscription is named after its flow, so another subscriber must be another flow.
    const use = { mode, flow: name };
    return this.keep(await flow().openInput(this.injector, await this.place.input(mode, output), use));
  }

  async output(input?: FlowInput): Promise<FlowOutput> {
    const mode = SENDERS[this.mode] ?? 'producer';
    return this.keep(
      await flow().openOutput(this.injector, await this.place.output(mode, input), { mode, flow: 'sender' }),
    );
  }

  /** Opens both ends and sends. `sent` may not settle before the messages are acknowledged. */
  async open(messages: FlowMessage[]): Promise<{ input: FlowInput; output: FlowOutput; sent: Promise<void> }> {
    const { listener = this.mode in SENDERS ? 'input' : undefined } = this.options;
    let input = listener === 'input' ? await this.input() : undefined;
    const output = await this.output(input);
    if (listener === 'output') input = await this.input(output);
    const sent = send(output, messages);
    sent.catch(() => undefined);
    if (input === undefined) await sent;
    return { input: input ?? (await this.input()), output, sent };
  }

  /** Receives `count` messages, at most `max` at a time. It settles them as a flow does, unless `keep`. */
  async take(input: FlowInput, count: number, { max = count, keep = false } = {}): Promise<FlowMessage[]> {
    const all: FlowMessage[] = [];
    while (all.length < count) {
      const most = Math.min(max, count - all.length);
      const messages = await input.receive(most, PATIENCE, this.signal);
      assert.ok(messages?.length, `only ${all.length} of ${count} messages came`);
      assert.ok(messages.length <= most, `receive gave ${messages.length} messages when asked for at most ${most}`);
      all.push(...messages);
      if (keep) continue;
      if (this.mode === 'responder') for (const message of messages) await input.reply?.(message, message);
      await input.acknowledge?.(messages);
    }
    return all;
  }

  async assertEmpty(input: FlowInput, wait = 20): Promise<void> {
    const messages = await input.receive(10, wait, this.signal);
    assert.equal(messages?.length ?? 0, 0, 'a message came where none was left');
  }

  private keep<T extends { close(): unknown }>(endpoint: T): T {
    this.opened.push(endpoint);
    return endpoint;
  }
}

export async function send(output: FlowOutput, messages: FlowMessage[]): Promise<void> {
  assert.ok(output.send !== undefined || output.request !== undefined, 'an output needs send or request');
  for (const message of messages) output.check?.(message);
  if (output.send === undefined) for (const message of messages) await output.request?.(message);
  else if (messages.length > 0) await output.send(messages);
}

/** Loaded on first use, so that tests with no flow do not pay for it. */
function flow(): typeof import('@prosa/flow') {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- `import()` does not work under jest
  return require('@prosa/flow') as typeof import('@prosa/flow');
}
