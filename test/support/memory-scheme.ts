import { EndpointSettings, type FlowMessage, Scheme } from '@prosa/flow';

/** A place of the `mem:` scheme, which tests fill, read and break. */
export class Place {
  messages: FlowMessage[] = [];
  replies: unknown[] = [];
  opened = 0;
  /** Runs before each send, and may throw or wait. */
  beforeSend: (messages: readonly FlowMessage[]) => unknown = () => undefined;
  respond: (message: FlowMessage) => Promise<FlowMessage> = async (message) => message;

  get bodies() {
    return this.messages.map(({ body }) => body.toString());
  }

  put(...bodies: unknown[]) {
    for (const body of bodies) this.putWith({}, body);
    return this;
  }

  putWith(attributes: object, body: unknown) {
    const text = typeof body === 'string' ? body : JSON.stringify(body);
    this.messages.push({ attributes: { MID: `m${this.messages.length + 1}`, FMT: 'JSON', ...attributes }, body: text });
    return this;
  }
}

const places = new Map<string, Place>();
/** Every send and acknowledgement, in order. */
export const events: string[] = [];

afterEach(() => {
  places.clear();
  events.length = 0;
});

export const place = (name: string) => places.get(name) ?? places.set(name, new Place()).get(name);

@Scheme({
  names: ['mem'],
  inputModes: ['shared-browser', 'consumer', 'responder'],
  outputModes: ['producer', 'requester'],
})
export class MemoryScheme {
  openInput(settings: EndpointSettings, { mode }) {
    const at = place(settings.location());
    const given = new Set<FlowMessage>();
    at.opened++;
    const acknowledge = (messages) => {
      events.push(`ack ${messages.map(({ attributes }) => attributes.MID)}`);
      at.messages = at.messages.filter((message) => !messages.includes(message));
    };
    return {
      async receive(max) {
        const messages = at.messages.filter((message) => !given.has(message)).slice(0, max);
        for (const message of messages) given.add(message);
        return messages.length > 0 ? messages : undefined;
      },
      acknowledge: mode === 'shared-browser' ? undefined : acknowledge,
      reply: (_request, outcome) => void at.replies.push(outcome),
      close: () => undefined,
      redelivers: true,
      deadLetters: `mem:${settings.location()}.dead`,
    };
  }

  openOutput(settings: EndpointSettings, { mode }) {
    const at = place(settings.location());
    at.opened++;
    const send = async (messages) => {
      await at.beforeSend(messages);
      events.push(`${settings.location()} ${messages.map(({ attributes }) => attributes.MID)}`);
      at.messages.push(...messages);
    };
    return {
      ...(mode === 'requester' ? { request: (message) => at.respond(message) } : { send }),
      check({ body }) {
        if (body.includes('too long') && !/err|dead/.test(settings.location())) throw new Error('it is too long');
      },
      close: () => undefined,
      keepsAttributes: settings.location() !== 'plain-errors',
    };
  }
}
