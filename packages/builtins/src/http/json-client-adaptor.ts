import { Adaptor, Main, ProcContext } from '@prosa/core';
import { jsonCodec, type Tvf, type TvfClass } from '@prosa/tvf';
import type { HttpClientAdaptor } from './http-adaptors';
import { HttpClientProc } from './http-client-proc';
import { HttpClientSettings } from './http-client-settings';
import type { HttpClientRequest, HttpClientResponse } from './http-messages';
import { JSON_HEADERS, textOf } from './json-body';

const ACCEPT = Object.freeze({ accept: 'application/json, application/problem+json' });
const WITH_BODY = Object.freeze({ ...ACCEPT, ...JSON_HEADERS });

/** Sends and reads JSON by the service's contract, or by tags where it has none. GET and DELETE send a query. */
@Adaptor({ for: HttpClientProc })
export class JsonClientAdaptor implements HttpClientAdaptor {
  readonly #main: Main;
  readonly #tvfClass: TvfClass;
  readonly #hasBody: boolean;

  constructor(main: Main, ctx: ProcContext, settings: HttpClientSettings) {
    this.#main = main;
    this.#tvfClass = ctx.createTvf().constructor as TvfClass;
    this.#hasBody = settings.method !== 'GET' && settings.method !== 'DELETE';
  }

  encode(request: Tvf, service: string): HttpClientRequest {
    const codec = jsonCodec(this.#main.contract(service)?.request);
    if (this.#hasBody) return { headers: WITH_BODY, body: codec.stringify(request) };
    return { headers: ACCEPT, query: codec.parameters(request) };
  }

  decodeResponse({ body }: HttpClientResponse, service: string): Tvf {
    if (body.length === 0) return new this.#tvfClass();
    return jsonCodec(this.#main.contract(service)?.response).parse(textOf(body), this.#tvfClass);
  }
}
