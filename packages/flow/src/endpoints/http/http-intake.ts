import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import type { HttpHeaders, HttpServerAdaptor, HttpServerRequest, HttpServerResponse } from '@prosa/builtins';
import { ServiceError } from '@prosa/core';
import type { FlowMessage } from '../../message';
import type { Arrival, Arrivals, Outcome } from '../net/arrivals';
import { contentHeaders, formOf, isCompressed } from './media-types';

type Client = NonNullable<Parameters<HttpServerAdaptor['decode']>[1]>;

/** Bytes in the bodies that wait. A larger one is still taken when it is alone. */
const MOST_BYTES = 128 * 2 ** 20;
const LONGEST_ID = 255;

/** Hands the requests of an HTTP server to a flow. It answers each one itself, so no service is involved. */
export class HttpIntake implements HttpServerAdaptor {
  private bytes = 0;

  constructor(
    private readonly arrivals: Arrivals,
    private readonly responds: boolean,
    private readonly maxPending: number,
  ) {}

  async decode(request: HttpServerRequest, client?: Client): Promise<HttpServerResponse> {
    const { size } = this.arrivals;
    const message = messageOf(request);
    if (size >= this.maxPending || (size > 0 && this.bytes + request.body.length > MOST_BYTES)) {
      throw new ServiceError('overloaded', 'Too many requests wait for the flow');
    }
    const outcome = await this.outcomeOf(message, client as Client);
    if (outcome instanceof ServiceError) throw outcome;
    if (outcome === undefined) return { status: this.responds ? 204 : 202 };
    const headers = { ...contentHeaders(outcome), 'x-content-type-options': 'nosniff' };
    return { status: 200, headers, body: outcome.body };
  }

  encodeResponse(): never {
    throw new TypeError('decode gives every response');
  }

  private outcomeOf(message: FlowMessage, client: Client): Promise<Outcome> {
    const { signal } = client;
    // Pipelined requests share it.
    setMaxListeners(0, signal);
    return new Promise((resolve) => {
      let waits = true;
      const stopWaiting = (): void => {
        if (waits) this.bytes -= message.body.length;
        waits = false;
        signal.removeEventListener('abort', forget);
      };
      const forget = (): void => {
        this.arrivals.remove(arrival);
        arrival.settle(new ServiceError('unreachable', 'The client has left'));
      };
      const arrival: Arrival = {
        message,
        claim(): boolean {
          stopWaiting();
          return client.isOpen;
        },
        settle(outcome): void {
          stopWaiting();
          resolve(outcome);
        },
      };
      this.bytes += message.body.length;
      signal.addEventListener('abort', forget);
      this.arrivals.add(arrival);
    });
  }
}

function messageOf({ method, url, headers, body }: HttpServerRequest): FlowMessage {
  if (isCrossSite(headers)) throw new ServiceError('protocol', 'A page of another site may not send requests here');
  if (isCompressed(headers)) throw new ServiceError('protocol', 'Send the body uncompressed, with no Content-Encoding');
  const MID = String(headers['idempotency-key'] || headers['x-request-id'] || randomUUID());
  if (MID.length > LONGEST_ID) {
    throw new ServiceError('protocol', `Idempotency-Key and X-Request-Id may have ${LONGEST_ID} characters at most`);
  }
  const [PATH = '', ...query] = url.split('?');
  const QUERY = query.join('?');
  return { attributes: { MID, METHOD: method, PATH, ...(QUERY && { QUERY }), ...formOf(headers) }, body };
}

/** Any web page can make a browser post a form, also to localhost. Only browsers send these headers. */
function isCrossSite({ 'sec-fetch-site': site, origin, host }: HttpHeaders): boolean {
  if (site !== undefined) return site !== 'same-origin' && site !== 'none';
  return origin !== undefined && String(origin).replace(/^https?:\/\//, '') !== host;
}
