import type { X509Certificate } from 'node:crypto';
import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { isUint8Array } from 'node:util/types';
import { context, type Counter, propagation, ROOT_CONTEXT } from '@opentelemetry/api';
import { FramedSocket, type ProcContext, ServiceError, type ServiceRef } from '@prosa/core';
import { messageOf } from '../message-of';
import type { TcpCall, TcpConnection, TcpServerAdaptor } from './tcp-server-adaptor';
import type { TcpServerSettings } from './tcp-server-settings';

type Call = TcpCall<ServiceRef>;

/** What the connections of one server share. */
export interface ServerParts {
  readonly ctx: ProcContext;
  readonly settings: TcpServerSettings;
  readonly adaptor: TcpServerAdaptor<Call>;
  readonly unsent: Counter;
  onClose(connection: ServerConnection): void;
}

/** Turns one peer's frames into calls, and their outcomes into frames. */
export class ServerConnection implements TcpConnection {
  readonly peer: string;
  readonly certificate: X509Certificate | undefined;
  private readonly channel: FramedSocket;
  private inFlight = 0;
  /** Why it starts no more calls, once that is so. */
  private closing: string | undefined = undefined;
  /** A call has run with no answer sent, so a goodbye would deny it. */
  private owing = false;
  private ended = false;

  constructor(
    socket: Socket,
    private readonly parts: ServerParts,
  ) {
    const { adaptor, ctx, settings } = parts;
    const { remoteAddress: host, remotePort: port = 0 } = socket;
    this.peer = host === undefined ? 'local' : `${host.includes(':') ? `[${host}]` : host}:${port}`;
    this.certificate = (socket as Partial<TLSSocket>).getPeerX509Certificate?.();
    this.channel = new FramedSocket(
      socket,
      settings.framing,
      {
        onFrame: (frame): void => this.receive(frame),
        onEnd: (reason): void => (reason === undefined ? this.peerFinished() : this.closeFor(reason)),
        onDrain: (): void => this.regulate(),
        onClose: (reason): void => {
          this.ended = true;
          ctx.logger.debug(`${this.peer} has disconnected${reason === undefined ? '' : `: ${reason}`}`);
          parts.onClose(this);
        },
      },
      adaptor.framer,
    );
    socket.setTimeout(settings.idleTimeout ?? 0).on('timeout', () => {
      if (this.inFlight === 0) this.close(`nothing came within idle_timeout (${settings.idleTimeout ?? 0} ms)`);
      else socket.setTimeout(settings.idleTimeout ?? 0);
    });
    ctx.logger.debug(`${this.peer} has connected`);
    try {
      adaptor.onConnect?.(this);
    } catch (error) {
      this.closeFor(messageOf(error));
    }
  }

  send(frame: Uint8Array): boolean {
    return this.channel.send(frame);
  }

  close(reason = 'the adaptor closed it'): void {
    this.closing ??= reason;
    // Later, so that an adaptor may close and still give a last answer.
    process.nextTick(() => this.regulate());
  }

  private peerFinished(): void {
    if (this.parts.settings.halfClose) this.close('the peer has finished');
    else this.channel.end();
  }

  private closeFor(fault: string): void {
    if (this.closing === undefined) this.parts.ctx.logger.warn(`Closing the connection of ${this.peer}: ${fault}`);
    this.close(fault);
  }

  private receive(frame: Buffer): void {
    const decoded = this.parts.adaptor.decode(frame, this);
    if (isUint8Array(decoded)) this.channel.send(decoded);
    else if (decoded !== undefined) this.start(decoded);
    if (this.isFull()) this.channel.pause();
  }

  private start(call: Call): void {
    const refusal = this.refusalOf(call);
    if (refusal !== undefined) {
      this.fail(refusal, call);
      return;
    }
    const { ctx, settings } = this.parts;
    const request = (): Promise<object> =>
      ctx.request(call.service, call.data, { timeout: call.timeout ?? settings.timeout });
    const outcome = call.trace ? context.with(propagation.extract(ROOT_CONTEXT, call.trace), request) : request();
    this.inFlight++;
    outcome.then(
      (response) => {
        this.respond(response, call);
        this.finishCall();
      },
      (error: unknown) => {
        this.fail(error as ServiceError, call);
        this.finishCall();
      },
    );
  }

  private refusalOf(call: Call): ServiceError | undefined {
    const service = nameOf(call);
    const allowed = this.parts.settings.serviceNames;
    const listed = allowed === undefined || allowed.includes(service) || allowed.includes('*');
    if (listed && this.closing === undefined) return undefined;
    const why = this.closing ?? `it is not in the service_names of ${this.parts.ctx.name}`;
    return new ServiceError('unreachable', `Cannot call ${service}: ${why}. The request did not run.`, { service });
  }

  private respond(response: object, call: Call): void {
    const lost = (): void => void this.reportUnsent(response, call);
    try {
      const frame = this.parts.adaptor.encodeResponse(response, call);
      if (frame === undefined) this.owing = true;
      else if (!this.channel.send(frame, lost)) lost();
    } catch (cause) {
      const service = nameOf(call);
      const message = `The response of ${service} cannot be sent: ${messageOf(cause)}. The request may have run.`;
      this.parts.ctx.logger.error(message);
      this.fail(new ServiceError('internal', message, { service, delivered: true, cause }), call);
      lost();
    }
  }

  private fail(error: ServiceError, call: Call): void {
    try {
      const frame = this.parts.adaptor.encodeError(error, call);
      if (frame !== undefined) this.channel.send(frame);
      else this.owing ||= error.delivered;
    } catch (cause) {
      this.owing = true;
      this.parts.ctx.logger.error(`The ${error.kind} error of ${nameOf(call)} cannot be sent`, { error: cause });
    }
  }

  private async reportUnsent(response: object, call: Call): Promise<void> {
    const { adaptor, ctx, unsent } = this.parts;
    unsent.add(1);
    ctx.logger.warn(`${nameOf(call)} has run, and its response could not be written to ${this.peer}`);
    try {
      await adaptor.processUnsent?.(response, call);
    } catch (error) {
      ctx.logger.error('processUnsent() failed', { error });
    }
  }

  private finishCall(): void {
    this.inFlight--;
    this.regulate();
  }

  private isFull(): boolean {
    return this.inFlight >= this.parts.settings.maxInFlight || this.channel.congested;
  }

  private regulate(): void {
    if (this.ended) return;
    if (this.closing !== undefined && this.inFlight === 0) this.end(this.closing);
    else if (this.isFull()) this.channel.pause();
    else this.channel.resume();
  }

  private end(reason: string): void {
    this.ended = true;
    try {
      const goodbye = this.owing ? undefined : this.parts.adaptor.encodeGoodbye?.(reason);
      if (goodbye !== undefined) this.channel.send(goodbye);
    } catch (error) {
      this.parts.ctx.logger.error('The goodbye cannot be sent', { error });
    }
    this.channel.end();
  }
}

function nameOf({ service }: Call): string {
  return typeof service === 'string' ? service : service.name;
}
