import { type RequestOptions, ServiceError, type ServiceRef } from '@prosa/core';
import { isTvf, type TvfClass } from '@prosa/tvf';
import { fromTvf, toTvf } from '../endpoints/bus/tvf-mapping';
import { parseJson } from '../formats/json-reader';
import { stringifyJson } from '../formats/json-writer';
import type { FlowHost } from './handler';

type Caller = Pick<FlowHost, 'ctx' | 'main'>;

function isIdempotent({ main }: Caller, service: ServiceRef): boolean {
  if (typeof service === 'string') return main.contract(service)?.idempotent === true;
  return service.idempotent && main.contract(service.name)?.idempotent !== false;
}

/** Sends a script's request. Unless it is idempotent, `watcher` hears before it leaves, and then if it may have run. */
export async function trackedRequest(
  caller: Caller,
  [service, data, options]: [ServiceRef, unknown, RequestOptions | undefined],
  watcher: { leaving(): unknown; mayHaveRun(): unknown },
): Promise<unknown> {
  const send = prepareRequest(caller, service, data, options);
  if (isIdempotent(caller, service)) return send();
  await watcher.leaving();
  let delivered = true;
  try {
    return await send();
  } catch (error) {
    delivered = !(error instanceof ServiceError) || error.delivered;
    throw error;
  } finally {
    if (delivered) watcher.mayHaveRun();
  }
}

/** Maps a script's data to a request, and gives the function that sends it and maps its response back. */
export function prepareRequest(
  { ctx, main }: Caller,
  service: ServiceRef,
  data: unknown,
  options?: RequestOptions,
): () => Promise<unknown> {
  if (typeof service !== 'string' || isTvf(data)) return () => ctx.request(service, data as object, options);
  const contract = main.contract(service);
  const message = { attributes: { FMT: 'JSON' }, body: stringifyJson(data) };
  const request = toTvf(message, contract?.request, ctx.createTvf().constructor as TvfClass);
  return async () => {
    const response = await ctx.request(service, request, options);
    const { attributes, body } = fromTvf(response, main.contract(service)?.response);
    return attributes.FMT?.startsWith('JSON') ? parseJson(body.toString()) : body;
  };
}
