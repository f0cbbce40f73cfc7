import { createHash } from 'node:crypto';
import { HttpClientProc, type HttpClientRequest, type HttpClientResponse, HttpClientSettings } from '@prosa/builtins';
import { ServiceError } from '@prosa/core';
import { formatOfName } from '../../formats/format';
import type { FlowMessage } from '../../message';
import type { EndpointScheme, EndpointUse, FlowInput, FlowOutput } from '../endpoint';
import { replyTo, requestTimeout } from '../net/requests';
import { streamTo } from '../net/socket-places';
import { Scheme } from '../schemes';
import { HttpSettings } from './http-settings';
import { contentHeaders, formOf, isCompressed } from './media-types';

/** The server of one endpoint. */
class Remote {
  /** With no credentials. */
  readonly name: string;
  private readonly caller: ReturnType<typeof HttpClientProc.direct>;

  constructor(
    private readonly settings: HttpSettings,
    readonly method: string,
  ) {
    const { url, headers, maxConnections, maxSize: maxBody } = settings;
    const { origin, pathname } = new URL(url);
    this.name = origin + pathname;
    const all = { stream: streamTo(url, settings), method, headers, maxConnections, maxBody };
    this.caller = HttpClientProc.direct(Object.assign(new HttpClientSettings(), all), this.name);
  }

  call(request: HttpClientRequest = {}): Promise<HttpClientResponse> {
    return this.caller.call({ ...request, query: Object.entries(this.settings.query) }, requestTimeout(this.settings));
  }

  /** Undefined for an empty body. */
  messageOf({ headers, body }: HttpClientResponse): FlowMessage | undefined {
    if (body.length === 0) return undefined;
    if (!isCompressed(headers)) return { attributes: formOf(headers), body };
    const text = `The server of ${this.name} sent a compressed body. The request may have run.`;
    throw new ServiceError('internal', text, { delivered: true });
  }

  close(): Promise<void> {
    return this.caller.close();
  }
}

/** An HTTP client. As an output it sends each message in a request; as an input it reads one response. */
@Scheme({
  names: ['http', 'https'],
  settings: HttpSettings,
  inputModes: ['shared-browser', 'browser'],
  outputModes: ['producer', 'requester'],
})
export class HttpClientScheme implements EndpointScheme<HttpSettings> {
  openInput(settings: HttpSettings): FlowInput {
    const remote = new Remote(settings, settings.method ?? 'GET');
    let reading: Promise<FlowMessage[] | undefined> | undefined;
    let given = false;
    return {
      // It passes over `wait`: the flow would take a response that is on its way for an empty input.
      async receive(_max, _wait, signal): Promise<FlowMessage[] | undefined> {
        if (given) return undefined;
        if (signal.aborted) return [];
        const messages = await unlessAborted((reading ??= download(remote)), signal);
        given = messages?.length !== 0;
        return messages;
      },
      close: () => remote.close(),
      redelivers: true,
    };
  }

  openOutput(settings: HttpSettings, { mode }: EndpointUse): FlowOutput {
    const remote = new Remote(settings, settings.method ?? 'POST');
    return {
      async request(message): Promise<FlowMessage | undefined> {
        const response = await remote.call(remote.method === 'GET' ? {} : requestOf(message));
        const reply = mode === 'requester' ? remote.messageOf(response) : undefined;
        return reply && replyTo(message, reply);
      },
      close: () => remote.close(),
      idempotent: remote.method === 'GET',
    };
  }
}

function requestOf(message: FlowMessage): HttpClientRequest {
  const { MID } = message.attributes;
  const headers = contentHeaders(message);
  if (MID) headers['idempotency-key'] = /^[!-~]{1,255}$/.test(MID) ? MID : digestOf(MID);
  return { headers, body: message.body };
}

async function download(remote: Remote): Promise<FlowMessage[] | undefined> {
  const message = remote.messageOf(await remote.call());
  if (message === undefined) return undefined;
  const { attributes, body } = message;
  // Servers of files call whatever they do not know text or bytes.
  const vague = attributes.FMT === undefined || attributes.FMT === 'TEXT' || attributes.FMT === 'RAW';
  const FMT = vague ? formatOfName(new URL(remote.name).pathname) : undefined;
  return [{ attributes: { ...attributes, ...(FMT && { FMT }), MID: digestOf(remote.name, body) }, body }];
}

function digestOf(...parts: (string | Buffer)[]): string {
  return parts
    .reduce((hash, part) => hash.update(part), createHash('sha256'))
    .digest('hex')
    .slice(0, 32);
}

function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T | []> {
  return new Promise((resolve, reject) => {
    const abort = (): void => resolve([]);
    signal.addEventListener('abort', abort);
    void work.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}
