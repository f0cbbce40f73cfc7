import { Adaptor, Main, ProcContext, ServiceError, type ServiceTable } from '@prosa/core';
import { jsonCodec, type Tvf, type TvfClass } from '@prosa/tvf';
import type { HttpServerAdaptor } from './http-adaptors';
import type { HttpServerRequest, HttpServerResponse } from './http-messages';
import { HttpServerProc } from './http-server-proc';
import { JSON_HEADERS, textOf, unsupportedMedia } from './json-body';
import { refusal } from './problem';

/** Maps JSON, path parameters and the query by the service's contract, or by tags where it has none. */
@Adaptor({ for: HttpServerProc })
export class JsonServerAdaptor implements HttpServerAdaptor {
  readonly #main: Main;
  readonly #tvfClass: TvfClass;
  #services: ServiceTable | undefined;

  constructor(main: Main, ctx: ProcContext) {
    this.#main = main;
    this.#tvfClass = ctx.createTvf().constructor as TvfClass;
    ctx.services$.subscribe((services) => (this.#services = services));
  }

  decode(request: HttpServerRequest): ReturnType<HttpServerAdaptor['decode']> {
    const unsupported = unsupportedMedia(request);
    if (unsupported !== undefined) return refusal(415, unsupported);
    const { service, params, query, body } = request;
    const contract = this.#main.contract(service);
    const codec = jsonCodec(contract?.request);
    try {
      const message =
        body.length === 0 && mayBeEmpty(request) ? new this.#tvfClass() : codec.parse(textOf(body), this.#tvfClass);
      for (const key in params) codec.putParameter(message, key, params[key] as string);
      for (const key in query) codec.putParameter(message, key, query[key] as string | string[]);
      return message;
    } catch (error) {
      if (contract !== undefined || this.#services?.has(service)) throw error;
      // Its provider may yet bring a contract that the request fits, so the client is not to blame.
      throw new ServiceError('unreachable', `No processor offers ${service}`, { service });
    }
  }

  encodeResponse(response: Tvf, request: HttpServerRequest): HttpServerResponse {
    const body = jsonCodec(this.#main.contract(request.service)?.response).stringify(response);
    return { status: 200, headers: JSON_HEADERS, body };
  }
}

function mayBeEmpty({ method, params, query }: HttpServerRequest): boolean {
  return method === 'GET' || method === 'DELETE' || Object.keys({ ...params, ...query }).length > 0;
}
