import { createServer, type IncomingMessage, type Server, type ServerResponse, STATUS_CODES } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import type { TlsOptions } from 'node:tls';
import { ConfigError, type Control, type Logger, WiringError } from '@prosa/core';
import { fastify, type FastifyError, type FastifyReply, type FastifyRequest } from 'fastify';
import { type Access, Unauthorized } from './access';
import { AdminError, type AdminRoute } from './extension';
import { PROBLEM_TYPE } from './openapi';
import { pageFiles } from './page-files';
import { NotReady } from './routes';

const MOST_BODY_BYTES = 2 ** 20;
/** Milliseconds for a request to arrive whole. */
const REQUEST_TIMEOUT = 10_000;
const HEADERS = new Map([
  ['cache-control', 'no-store'],
  ['content-security-policy', "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"],
  ['cross-origin-resource-policy', 'same-origin'],
  ['referrer-policy', 'same-origin'],
  ['x-content-type-options', 'nosniff'],
]);
/** Fastify's own texts may quote the request. */
const DETAILS: Partial<Record<number, string>> = { 413: `A body may have ${MOST_BODY_BYTES} bytes` };

export interface RouterParts {
  readonly routes: readonly AdminRoute[];
  readonly access: Access;
  readonly control: Control;
  readonly logger: Logger;
  /** Takes over a request for `/events`. */
  readonly onEvents: (response: ServerResponse) => void;
}

/** A server that is not yet bound, with the API, the page and its events. */
export async function adminRouter(parts: RouterParts, tls: TlsOptions | undefined): Promise<Server> {
  const { routes, access, logger, onEvents } = parts;
  const refuse = (error: unknown, request: FastifyRequest, reply: FastifyReply): void => {
    const problem = problemOf(error, request.raw, parts);
    if (error instanceof Unauthorized) void reply.header('www-authenticate', error.challenge);
    void reply
      .code(problem.status)
      .type(PROBLEM_TYPE)
      .send(JSON.stringify({ title: STATUS_CODES[problem.status], ...problem }));
  };
  const app = fastify({
    serverFactory(route): Server {
      const handle = (request: IncomingMessage, response: ServerResponse): void =>
        route(request, response.setHeaders(HEADERS));
      const options = { requestTimeout: REQUEST_TIMEOUT, connectionsCheckingInterval: REQUEST_TIMEOUT };
      return tls === undefined ? createServer(options, handle) : createTlsServer({ ...options, ...tls }, handle);
    },
    bodyLimit: MOST_BODY_BYTES,
    frameworkErrors: refuse,
    routerOptions: { maxParamLength: 1024 },
  });
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', { parseAs: 'buffer' }, (_request, body, done) => done(null, body));
  const open = new Set(routes.filter(({ isOpen }) => isOpen).map(({ path }) => path));
  // Before the body is read, and for paths that do not exist too.
  app.addHook('onRequest', ({ raw, routeOptions }, _reply, done) => {
    access.admit(raw, open.has(routeOptions.url ?? ''));
    done();
  });
  app.setErrorHandler(refuse);
  app.setNotFoundHandler((request, reply) =>
    refuse(new AdminError(404, 'No such route. They are in /openapi.json'), request, reply),
  );

  for (const route of routes) {
    const { method, path, query = {}, status = 200, response, mediaType } = route;
    app.route({
      method,
      url: path.replace(/\{(\w+)\}/g, ':$1'),
      schema: {
        querystring: { type: 'object', properties: query },
        response: mediaType === undefined ? { [status]: response } : {},
      },
      async handler({ params, query: given, body, headers, ip, url }, reply): Promise<unknown> {
        if (method !== 'GET') logger.info(`${method} ${url} from ${(ip as string | undefined) ?? 'a Unix socket'}`);
        const result = await route.handle({
          params: params as Record<string, string>,
          query: given as Record<string, unknown>,
          body: (body as Buffer | undefined) ?? Buffer.alloc(0),
          mediaType: (headers['content-type'] ?? '').replace(/\s*;.*/s, '').toLowerCase(),
        });
        return reply
          .code(status)
          .type(mediaType ?? 'application/json')
          .send(result);
      },
    });
  }
  for (const [path, { type, bytes }] of pageFiles()) app.get(path, (_request, reply) => reply.type(type).send(bytes));
  app.get('/events', { exposeHeadRoute: false }, (_request, reply) => {
    onEvents(reply.raw);
    void reply.hijack();
  });
  await app.ready();
  return app.server;
}

function problemOf(
  error: unknown,
  request: IncomingMessage,
  { access, control, logger }: RouterParts,
): { status: number; detail: string; problems?: object[] } {
  if (error instanceof NotReady && !access.mayRead(request)) return { status: error.status, detail: 'Not ready' };
  if (error instanceof AdminError) return { status: error.status, detail: control.redact(error.message) };
  if (error instanceof WiringError) return { status: 422, detail: control.redact(error.message) };
  if (error instanceof ConfigError) {
    const problems = error.problems.map((problem) => ({ ...problem, message: control.redact(problem.message) }));
    return { status: 422, detail: control.redact(error.message), problems };
  }
  const { statusCode = 500, validation, message } = Object(error) as FastifyError;
  if (statusCode < 500)
    return { status: statusCode, detail: validation ? message : (DETAILS[statusCode] ?? 'The request is malformed') };
  if (control.phase() === 'stopping') return { status: 503, detail: 'The application is shutting down' };
  logger.error('A request of the admin API failed', { error });
  return { status: 500, detail: 'It failed. The log says why' };
}
