import type { Server, ServerResponse } from 'node:http';
import type { TlsOptions } from 'node:tls';
import type { Logger } from '@prosa/core';
import type * as Fastify from 'fastify';
import type { HttpConnections } from './http-connections';
import type { HttpServerRequest, HttpServerResponse } from './http-messages';
import type { HttpServerSettings } from './http-server-settings';
import { problemOf, refusal } from './problem';
import { METHODS } from './methods';

export interface RouterParts {
  readonly settings: HttpServerSettings;
  readonly connections: HttpConnections;
  readonly logger: Logger;
  /** Gets each request that has a route, once its body is read. */
  readonly serve: (request: HttpServerRequest, target: ServerResponse, timeout: number | undefined) => void;
}

const NO_BODY = Buffer.alloc(0);
const LONGEST_PARAMETER = 1024;
const BAD_URL = 'The URL has an escape that is not valid UTF-8';
/** Fastify's own texts quote the request. */
const DETAILS: Partial<Record<string, string>> = {
  FST_ERR_BAD_URL: BAD_URL,
  FST_ERR_MAX_PARAM_LENGTH: `A segment of the path has more than ${LONGEST_PARAMETER} characters`,
  FST_ERR_CTP_INVALID_MEDIA_TYPE: 'The Content-Type header is malformed. For JSON, send application/json',
};

/** A server that is not yet bound, on which Fastify finds the route and reads the body. */
export async function routedServer(parts: RouterParts, tls: TlsOptions | undefined): Promise<Server> {
  const { settings, connections, serve } = parts;
  const onError = (error: Fastify.FastifyError, _request: unknown, reply: Fastify.FastifyReply): void =>
    connections.send(reply.raw, answerTo(error, parts));
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- most applications serve no HTTP
  const app = (require('fastify') as typeof Fastify).fastify({
    serverFactory: (route) => connections.createServer(tls, route),
    // The connections answer these.
    clientErrorHandler: () => undefined,
    frameworkErrors: onError,
    bodyLimit: settings.maxBody,
    exposeHeadRoutes: false,
    routerOptions: { maxParamLength: LONGEST_PARAMETER },
  });
  app.removeAllContentTypeParsers();
  // Fastify finds a parser faster by its name than as the one for all types.
  for (const type of ['application/json', '*']) {
    app.addContentTypeParser(type, { parseAs: 'buffer' }, (_request, body, done) => done(null, body));
  }
  app.setErrorHandler(onError);
  app.setNotFoundHandler(({ url }, reply) => {
    const allow = METHODS.filter((method) => (app.findRoute({ method, url }) as object | null) !== null).join(', ');
    const response = allow === '' ? refusal(404, 'No route has this path') : refusal(405, `This path takes ${allow}`);
    connections.send(reply.raw, allow === '' ? response : { ...response, headers: { ...response.headers, allow } });
  });

  for (const { method, path, service, timeout = settings.timeout } of settings.routes) {
    const handler = ({ url, params, query, raw, body }: Fastify.FastifyRequest, reply: Fastify.FastifyReply): void => {
      const request = { service, method, url, params, query, headers: raw.headers, body: body ?? NO_BODY };
      if (isDecodable(url)) serve(request as HttpServerRequest, reply.raw, timeout);
      else connections.send(reply.raw, refusal(400, BAD_URL));
    };
    app.route({ method, url: path, handler });
  }
  await app.ready();
  return app.server;
}

function answerTo(error: Fastify.FastifyError, { settings, logger }: RouterParts): HttpServerResponse {
  const { statusCode = 500, code } = error;
  if (statusCode === 413) return refusal(413, `The body has more than ${settings.maxBody} bytes`);
  if (statusCode < 500) return refusal(statusCode, DETAILS[code] ?? 'The request could not be read');
  logger.error('An HTTP request failed', { error });
  return problemOf({ kind: 'internal', delivered: true, message: '' });
}

/** Fastify would pass a broken escape in the query on as if it were text. */
function isDecodable(url: string): boolean {
  try {
    if (url.includes('%')) decodeURIComponent(url);
    return true;
  } catch {
    return false;
  }
}
