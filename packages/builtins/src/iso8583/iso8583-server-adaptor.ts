import { Adaptor, ProcContext, type ServiceError } from '@prosa/core';
import type { Tvf, TvfFilter } from '@prosa/tvf';
import { messageOf } from '../message-of';
import type { TcpCall, TcpConnection, TcpServerAdaptor } from '../tcp/tcp-server-adaptor';
import { TcpServerProc } from '../tcp/tcp-server-proc';
import { onDemand } from '../on-demand';
import { Iso8583Codec } from './iso8583-codec';
import { Iso8583Settings } from './iso8583-settings';
import type { Responder } from './responder';

/** Routes the ISO 8583 requests of a `tcp-server`'s peers to services, by MTI. */
@Adaptor({
  for: TcpServerProc,
  settings: Iso8583Settings,
  tvfFilter: ({ layout }): TvfFilter => new Iso8583Codec(layout),
})
export class Iso8583ServerAdaptor implements TcpServerAdaptor {
  private readonly responder: Responder;

  constructor(
    private readonly ctx: ProcContext,
    settings: Iso8583Settings,
  ) {
    this.responder = new onDemand.iso8583.Responder(ctx, settings);
  }

  decode(frame: Buffer, connection: TcpConnection): TcpCall | Uint8Array | undefined {
    const request = this.ctx.createTvf();
    try {
      this.responder.codec.decode(frame, request);
    } catch (error) {
      this.ctx.logger.warn(
        `Cannot read a message of ${frame.length} bytes from ${connection.peer}: ${messageOf(error)}`,
      );
      return this.responder.refuse(request);
    }
    return this.responder.accept(request);
  }

  encodeResponse(response: Tvf, call: TcpCall): Uint8Array | undefined {
    return this.responder.respond(response, call.data);
  }

  encodeError(error: ServiceError, call: TcpCall): Uint8Array | undefined {
    return this.responder.fail(error, call.data);
  }

  processUnsent(response: Tvf, call: TcpCall): Promise<void> {
    return this.responder.unsent(response, call.data);
  }
}
