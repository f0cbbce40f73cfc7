import type { ProcContext, ServiceError } from '@prosa/core';
import type { Tvf } from '@prosa/tvf';
import { KEY_IN_USE } from '../tcp/exchanges';
import { messageOf } from '../message-of';
import type { TcpCall } from '../tcp/tcp-server-adaptor';
import { Doubts } from './doubts';
import { Iso8583Codec } from './iso8583-codec';
import { type Iso8583Settings, NEVER_ECHOED } from './iso8583-settings';
import { MatchKeys } from './match-keys';
import { awaitsReply, ECHO, isNetworkManagement, isRepeat, isStored, isUpkeep, replyTo } from './mti';
import { MtiRoutes } from './mti-routes';

/** Answers the requests of a peer, at either end of a link. Wherever it gives a frame, undefined is no answer. */
export class Responder {
  readonly codec: Iso8583Codec;
  readonly keys: MatchKeys;
  private readonly routes: MtiRoutes;
  private readonly doubts = new Doubts();

  constructor(
    private readonly ctx: ProcContext,
    private readonly settings: Iso8583Settings,
  ) {
    this.codec = new Iso8583Codec(settings.layout);
    this.keys = new MatchKeys(settings.matchFields, this.codec);
    this.routes = new MtiRoutes(settings.routes);
  }

  /** Gives the call to make, whose outcome must go to `respond` or `fail`, or else the answer. */
  accept(request: Tvf): TcpCall | Buffer | undefined {
    const { responseCodes } = this.settings;
    const mti = request.getString(0);
    const isEcho =
      isNetworkManagement(mti) && awaitsReply(mti) && request.contains(70) && request.getString(70) === ECHO;
    const service = isEcho ? undefined : this.routes.find(mti);
    if (service !== undefined) {
      this.note(request, 'begin');
      return { service, data: request };
    }
    if (isUpkeep(request)) return this.answer(request, responseCodes.approved);
    this.ctx.logger.warn(`No route for the MTI ${mti}`);
    // With no route, no earlier copy can have run either.
    return this.answer(request, isStored(mti) ? responseCodes.notDone : responseCodes.unroutable);
  }

  /** Answers a message of which only the start could be read, if its sender could match the answer. */
  refuse(start: Tvf): Buffer | undefined {
    if (!start.contains(0) || this.keys.of(start) === undefined) return undefined;
    return this.answer(start, this.declineCode(start, this.settings.responseCodes.malformed));
  }

  /** Throws if the response does not fit the layout. */
  respond(response: Tvf, request: Tvf): Buffer | undefined {
    const frame = awaitsReply(request.getString(0)) ? this.codec.encode(this.complete(response, request)) : undefined;
    this.note(request, 'settle');
    return frame;
  }

  /** The answer to a request that has run did not reach its sender, who may send it again. */
  async unsent(response: Tvf, request: Tvf): Promise<void> {
    this.note(request, 'begin');
    this.ctx.logger.warn(
      `The ${request.getString(0)} (${this.keys.of(request) ?? 'no key'}) has run, and its sender has no answer`,
    );
    const { unsentService } = this.settings;
    if (unsentService !== undefined) await this.ctx.request(unsentService, this.complete(response, request));
  }

  /** The response as the peer gets it. */
  complete(response: Tvf, request: Tvf): Tvf {
    const reply = response.clone();
    const mti = replyTo(request.getString(0));
    const given = reply.contains(0) ? reply.getString(0).padStart(4, '0') : '';
    if (!given.startsWith(mti.slice(0, 3))) reply.putString(0, mti);
    for (const tag of this.settings.matchFields) copyField(request, reply, tag);
    if (isNetworkManagement(mti)) for (const tag of [11, 70]) copyField(request, reply, tag);
    for (const tag of NEVER_ECHOED) if (isSame(request, reply, tag)) reply.remove(tag);
    return reply;
  }

  fail(error: ServiceError, request: Tvf): Buffer | undefined {
    const { responseCodes: codes } = this.settings;
    const mti = request.getString(0);
    let code = isStored(mti) ? codes.notDone : codes.inDoubt;
    if (!error.delivered) {
      this.note(request, 'withdraw');
      const { kind } = error;
      const decline = kind === 'protocol' ? codes.malformed : kind === 'internal' ? codes.failed : codes.unavailable;
      // Its twin came by another way, and is with the host.
      if (!error.message.includes(KEY_IN_USE)) code = this.declineCode(request, decline);
    }
    const outcome = code === undefined || !awaitsReply(mti) ? 'gets no answer' : `is answered with ${code}`;
    this.ctx.logger.warn(`The ${mti} (${this.keys.of(request) ?? 'no key'}) ${outcome}: ${messageOf(error)}`);
    return this.answer(request, code);
  }

  /** The code for a copy of a request that did not run: `decline`, unless another copy may have. */
  private declineCode(request: Tvf, decline: string): string | undefined {
    const mti = request.getString(0);
    if (isStored(mti)) return this.settings.responseCodes.notDone;
    const inDoubt = isRepeat(mti) || this.doubts.has(this.keys.of(request) ?? '');
    return inDoubt ? this.settings.responseCodes.inDoubt : decline;
  }

  private note(request: Tvf, event: 'begin' | 'withdraw' | 'settle'): void {
    const key = this.keys.of(request);
    if (key !== undefined) this.doubts[event](key);
  }

  private answer(request: Tvf, code: string | undefined): Buffer | undefined {
    if (code === undefined || !awaitsReply(request.getString(0))) return undefined;
    const reply = this.ctx.createTvf().putString(39, code);
    for (const tag of this.settings.echoFields) copyField(request, reply, tag);
    return this.codec.encode(this.complete(reply, request));
  }
}

/** Copies a field of a decoded message, unless the target has its own. */
function copyField(from: Tvf, to: Tvf, tag: number): void {
  const type = to.contains(tag) ? undefined : from.typeOf(tag);
  if (type === 'buffer') to.putBuffer(tag, from.getBuffer(tag));
  else if (type === 'bytes') to.putBytes(tag, from.getBytes(tag));
  else if (type !== undefined) to.putString(tag, from.getString(tag));
}

function isSame(a: Tvf, b: Tvf, tag: number): boolean {
  const type = a.typeOf(tag);
  if (type === undefined || type !== b.typeOf(tag)) return false;
  if (type === 'buffer') return a.getBuffer(tag).equals(b.getBuffer(tag));
  if (type === 'bytes') return Buffer.compare(a.getBytes(tag), b.getBytes(tag)) === 0;
  return a.getString(tag) === b.getString(tag);
}
