import type { AdminRoute } from './extension';
import { schemas } from './schemas';

const { count, list, object, text } = schemas;

export const PROBLEM_TYPE = 'application/problem+json';

const PROBLEM = object(
  {
    title: text,
    status: count,
    detail: text,
    problems: list(object({ source: text, line: count, key: text, message: text }, ['source', 'line', 'key'])),
  },
  ['problems'],
);

function operationOf(
  { method, path, summary, query = {}, body, status = 200, response, mediaType, isOpen }: AdminRoute,
  readsAreOpen: boolean,
): object {
  const inPath = [...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => ({
    name,
    in: 'path',
    required: true,
    schema: text,
  }));
  const words = path.split(/\W+/).map((word) => word.slice(0, 1).toUpperCase() + word.slice(1));
  return {
    operationId: method.toLowerCase() + words.join(''),
    summary,
    security: isOpen || (method === 'GET' && readsAreOpen) ? [] : [{ token: [] }],
    parameters: [...inPath, ...Object.entries(query).map(([name, schema]) => ({ name, in: 'query', schema }))],
    requestBody: body && {
      required: true,
      content: { 'application/json': { schema: body }, 'application/yaml': { schema: body } },
    },
    responses: {
      [status]: {
        description: summary,
        content: { [mediaType?.split(';')[0] ?? 'application/json']: { schema: response } },
      },
      default: {
        description: 'Why it was refused',
        content: { [PROBLEM_TYPE]: { schema: { $ref: '#/components/schemas/Problem' } } },
      },
    },
  };
}

/** The OpenAPI document of the very routes and schemas that are served. */
export function openApiOf(routes: readonly AdminRoute[], application: string, readsAreOpen: boolean): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const route of routes) (paths[route.path] ??= {})[route.method.toLowerCase()] = operationOf(route, readsAreOpen);
  return {
    openapi: '3.1.0',
    info: { title: `The admin API of ${application}`, version: '1' },
    paths,
    components: { schemas: { Problem: PROBLEM }, securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
  };
}
