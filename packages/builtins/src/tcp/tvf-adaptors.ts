import { context, propagation } from '@opentelemetry/api';
import { Adaptor, ProcError, type RequestMsg, type ServiceError } from '@prosa/core';
import { type Tvf, TypedTvf } from '@prosa/tvf';
import type { TcpClientAdaptor, TcpLink, TcpReply, TcpRequest } from './tcp-client-adaptor';
import { TcpClientProc } from './tcp-client-proc';
import { TcpClientSettings } from './tcp-client-settings';
import type { TcpCall, TcpServerAdaptor } from './tcp-server-adaptor';
import { TcpServerProc } from './tcp-server-proc';
import { TcpServerSettings } from './tcp-server-settings';
import { readEnvelope, writeEnvelope } from './tvf-wire';

interface TvfCall extends TcpCall {
  readonly id: number;
}

/** Lets another application's `tcp-client` call the services of this one. */
@Adaptor({ for: TcpServerProc })
export class TvfServerAdaptor implements TcpServerAdaptor<TvfCall> {
  constructor(private readonly settings: TcpServerSettings) {}

  init(): void {
    const { listener, serviceNames } = this.settings;
    if (serviceNames !== undefined || listener.isLocal() || listener.ssl?.store !== undefined) return;
    throw new ProcError(
      `Anybody who reaches ${String(listener)} could call every service. List those to offer in service_names ` +
        "('*' for all), or demand client certificates with listener.ssl.store.",
      { recoverable: false },
    );
  }

  decode(frame: Buffer): TvfCall | Uint8Array {
    const envelope = readEnvelope(frame);
    if (envelope.type === 'request') return envelope;
    if (envelope.type === 'ping') return writeEnvelope({ type: 'response', id: envelope.id, data: new TypedTvf() });
    throw new Error(`a client sent a frame of the type ${envelope.type}`);
  }

  encodeResponse(data: Tvf, { id }: TvfCall): Uint8Array {
    return writeEnvelope({ type: 'response', id, data });
  }

  encodeError(error: ServiceError, { id }: TvfCall): Uint8Array {
    return writeEnvelope({ type: 'error', id, error });
  }

  encodeGoodbye(reason: string): Uint8Array {
    return writeEnvelope({ type: 'goodbye', reason });
  }
}

/** A class, because an object literal with a getter is slow to make. */
class TvfRequest implements TcpRequest {
  private readonly trace: Record<string, string> = {};

  constructor(
    readonly key: number,
    private readonly msg: RequestMsg,
  ) {
    propagation.inject(context.active(), this.trace);
  }

  get frame(): Uint8Array {
    const { service, data, deadline } = this.msg;
    const timeout = Math.max(0, deadline - Date.now());
    return writeEnvelope({ type: 'request', id: this.key, service, timeout, trace: this.trace, data });
  }
}

/** Calls the services of another application, through its `tcp-server`. */
@Adaptor({ for: TcpClientProc })
export class TvfClientAdaptor implements TcpClientAdaptor {
  private lastId = 0;

  constructor(private readonly settings: TcpClientSettings) {}

  encode(_request: Tvf, msg: RequestMsg): TcpRequest {
    return new TvfRequest(++this.lastId, msg);
  }

  decode(frame: Buffer): TcpReply {
    const envelope = readEnvelope(frame);
    if (envelope.type === 'response') return { key: envelope.id, response: envelope.data };
    if (envelope.type === 'error')
      return { key: envelope.id, error: envelope.error, delivered: envelope.error.delivered };
    if (envelope.type === 'goodbye') return { goodbye: envelope.reason };
    throw new Error(`the server sent a frame of the type ${envelope.type}`);
  }

  /** In TLS 1.3 a client's handshake ends before the server has judged its certificate. */
  async signOn(link: TcpLink): Promise<void> {
    if (this.settings.stream.address().tls) await this.keepAlive(link);
  }

  async keepAlive(link: TcpLink): Promise<void> {
    const id = ++this.lastId;
    await link.exchange({ key: id, frame: writeEnvelope({ type: 'ping', id }) });
  }
}
