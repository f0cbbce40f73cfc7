import { isUint8Array } from 'node:util/types';
import { Adaptor, ProcContext, ProcError, ProcSettings, ServiceError } from '@prosa/core';
import { type Tvf, tvf, type TvfFilter } from '@prosa/tvf';
import { messageOf } from '../message-of';
import type { TcpClientAdaptor, TcpLink, TcpReply, TcpRequest } from '../tcp/tcp-client-adaptor';
import { TcpClientProc } from '../tcp/tcp-client-proc';
import { onDemand } from '../on-demand';
import { Iso8583Codec } from './iso8583-codec';
import { Iso8583ClientSettings } from './iso8583-settings';
import { awaitsReply, ECHO, isRepeat, isUpkeep, SIGN_ON } from './mti';
import type { Responder } from './responder';

const LAST_STAN = 999_999;
/** Trace numbers that the adaptor tries for a message of its own, while callers hold them. */
const MOST_TRIES = 100;

/** A message from the host: a `response`, or else one of these. */
export interface Iso8583Reply extends TcpReply {
  /** A request that the host made on its own. */
  readonly request?: Tvf;
  /** The answer to such a request that cannot be read. */
  readonly refusal?: Uint8Array;
}

/** Makes an ISO 8583 host a service, through a `tcp-client`. */
@Adaptor({
  for: TcpClientProc,
  settings: Iso8583ClientSettings,
  tvfFilter: ({ layout }): TvfFilter => new Iso8583Codec(layout),
})
export class Iso8583ClientAdaptor implements TcpClientAdaptor<Iso8583Reply> {
  private readonly responder: Responder;
  /** The services' responses to the host's requests. */
  private readonly served = new WeakMap<Tvf, Tvf>();
  private ownMessages = 0;

  constructor(
    private readonly ctx: ProcContext,
    private readonly settings: Iso8583ClientSettings,
    { threads }: ProcSettings,
  ) {
    if (threads !== 0 && threads !== 1) {
      throw new ProcError('threads must be 0 or 1: each replica has its own keys, and would let a duplicate through.');
    }
    this.responder = new onDemand.iso8583.Responder(ctx, settings);
  }

  encode(request: Tvf): TcpRequest {
    const { codec, keys } = this.responder;
    const frame = codec.encode(request);
    // The reply repeats the fields as they were sent, which is with their padding.
    const sent = codec.decode(frame);
    const mti = sent.getString(0);
    if (!awaitsReply(mti)) throw new Error(`${mti} is the MTI of a response, which no host answers`);
    const key = keys.of(sent);
    if (key !== undefined) return { key, frame, repeats: isRepeat(mti) };
    throw new Error(`the request has none of match_fields (${this.settings.matchFields.join(', ')})`);
  }

  decode(frame: Buffer): Iso8583Reply {
    const { codec, keys } = this.responder;
    const message = this.ctx.createTvf();
    try {
      codec.decode(frame, message);
    } catch (error) {
      const refusal = this.responder.refuse(message);
      if (refusal === undefined) throw error;
      this.ctx.logger.warn(`Cannot read a request of ${frame.length} bytes from the host: ${messageOf(error)}`);
      return { refusal };
    }
    return awaitsReply(message.getString(0)) ? { request: message } : { key: keys.of(message), response: message };
  }

  async processUnmatched(reply: Iso8583Reply, kind: 'late' | 'unsolicited'): Promise<Uint8Array | undefined> {
    const { request, response, refusal, key = 'no key' } = reply;
    if (request !== undefined) return this.serve(request);
    if (response === undefined || isUpkeep(response)) return refusal;
    this.ctx.logger.warn(`The host's ${response.getString(0)} (${key}) is ${kind}: no caller waits for it`);
    if (this.settings.unmatchedService !== undefined) await this.ctx.request(this.settings.unmatchedService, response);
    return undefined;
  }

  async processUnsent({ request }: Iso8583Reply): Promise<void> {
    const response = request && this.served.get(request);
    if (request !== undefined && response !== undefined) await this.responder.unsent(response, request);
  }

  async signOn(link: TcpLink): Promise<void> {
    if (!this.settings.signOn) return;
    const reply = await this.manage(link, SIGN_ON);
    const code = reply.contains(39) ? reply.getString(39) : 'no code';
    if (code !== this.settings.responseCodes.approved) throw new Error(`the host answered with ${code}`);
  }

  async keepAlive(link: TcpLink): Promise<void> {
    await this.manage(link, ECHO);
  }

  private async serve(request: Tvf): Promise<Uint8Array | undefined> {
    const call = this.responder.accept(request);
    if (call === undefined || isUint8Array(call)) return call;
    try {
      const response = await this.ctx.request(call.service, request);
      this.served.set(request, response);
      return this.responder.respond(response, request);
    } catch (error) {
      if (error instanceof ServiceError) return this.responder.fail(error, request);
      const message = `The response of ${call.service} cannot be sent: ${messageOf(error)}. The request may have run.`;
      return this.responder.fail(new ServiceError('internal', message, { delivered: true }), request);
    }
  }

  /** Sends an 0800. Its trace numbers count down, away from those of callers, and skip any that a caller holds. */
  private async manage(link: TcpLink, code: string): Promise<Tvf> {
    for (let tries = 1; ; tries++) {
      const stan = LAST_STAN - (this.ownMessages++ % LAST_STAN);
      const time = new Date().toISOString().replace(/\D/g, '').slice(4, 14);
      try {
        return await link.exchange(
          this.encode(tvf({ 7: time, ...this.settings.linkFields, 0: '0800', 11: stan, 70: code })),
        );
      } catch (error) {
        const taken = error instanceof ServiceError && error.kind === 'protocol';
        if (!taken || tries === MOST_TRIES) throw error;
      }
    }
  }
}
