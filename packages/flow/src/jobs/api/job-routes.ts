import { type AdminRequest, type AdminRoute, adminSchemas } from '@prosa/builtins/internal';
import { allKinds } from '../../records/catalog';
import { keysOf } from '../describe-components';
import type { Jobs } from './jobs';
import { JOB_ID, type Submission } from './read-submission';
import type { Topics } from './topics';

export { Jobs } from './jobs';
export { Topics } from './topics';

const { anyObject, count, flag, list, number, object, oneOf, text } = adminSchemas;

const BODY = anyObject('A job file. It may also hold id, and input, output and error in place of its topics');
const STATUS = { id: text, status: oneOf('running', 'paused', 'stopped', 'failed'), done: count, failed: count };
const ERRORS = list(object({ time: number('Milliseconds since 1970'), level: oneOf('warn', 'error'), message: text }));
const JOB = object({
  ...STATUS,
  flows: list(text),
  notices: list(text),
  definition: { description: 'As it was sent, with secrets hidden' },
});
const PROPERTY = object(
  { name: text, description: text, required: flag, sensitive: flag, default: text, allowedValues: list(text) },
  ['default', 'allowedValues'],
);
const ACTIONS = {
  start: 'Starts a job, or lets a paused one go on',
  pause: 'Drains the flows of a job, and keeps them stopped',
  restart: 'Drains the flows of a job, and starts them again',
  shutdown: 'Drains the flows of a job, and removes them. The job stays',
} as const;

const idOf = ({ params }: AdminRequest): string => String(params.id);
const submissionOf = ({ mediaType, body }: AdminRequest): Submission => ({
  format: mediaType.endsWith('json') ? 'json' : 'yml',
  bytes: body,
});

function processors(): object[] {
  return allKinds('processor').map((kind) => ({
    name: kind.name,
    description: kind.description ?? '',
    properties: keysOf(kind).map(
      ({ name, description, required = false, sensitive = false, default: fallback, allowedValues }) => ({
        name,
        description,
        required,
        sensitive,
        default: sensitive || fallback === undefined ? undefined : String(fallback),
        allowedValues,
      }),
    ),
  }));
}

export function jobRoutes(jobs: Jobs, topics: Topics): AdminRoute[] {
  const statusOf = (id: string): object => ({ ...jobs.view(id), errors: jobs.problems(id) });
  const status = object({ ...STATUS, errors: ERRORS });
  return [
    { method: 'GET', path: '/jobs', summary: 'Every job', response: list(object(STATUS)), handle: () => jobs.views() },
    {
      method: 'POST',
      path: '/jobs',
      summary: 'Checks a job, and stores it',
      query: { id: { ...text, pattern: JOB_ID.source }, start: flag },
      body: BODY,
      status: 201,
      response: JOB,
      async handle(request): Promise<object> {
        const id = await jobs.create(submissionOf(request), request.query.id as string | undefined);
        if (request.query.start === true) await jobs.act(id, 'start');
        return jobs.details(id);
      },
    },
    {
      method: 'GET',
      path: '/jobs/{id}',
      summary: 'One job',
      response: JOB,
      handle: (request) => jobs.details(idOf(request)),
    },
    {
      method: 'PUT',
      path: '/jobs/{id}',
      summary: 'Checks a job, and puts it in the place of another. If that runs, the flows that have changed restart',
      body: BODY,
      response: JOB,
      handle: (request) => jobs.replace(idOf(request), submissionOf(request)).then(() => jobs.details(idOf(request))),
    },
    {
      method: 'DELETE',
      path: '/jobs/{id}',
      summary: 'Shuts a job down, and forgets it. Its queues stay',
      response: object({ id: text }),
      handle: (request) => jobs.remove(idOf(request)).then(() => ({ id: idOf(request) })),
    },
    ...Object.entries(ACTIONS).map(([action, summary]): AdminRoute => ({
      method: 'POST',
      path: `/jobs/{id}/${action}`,
      summary,
      response: status,
      handle: (request) => jobs.act(idOf(request), action as keyof typeof ACTIONS).then(() => statusOf(idOf(request))),
    })),
    {
      method: 'GET',
      path: '/jobs/{id}/status',
      summary: "A job's status, with its recent errors",
      response: status,
      handle: (request) => statusOf(idOf(request)),
    },
    {
      method: 'GET',
      path: '/jobs/{id}/errors',
      summary: 'Its recent errors alone, the newest first',
      response: ERRORS,
      handle: (request) => jobs.problems(idOf(request)),
    },
    {
      method: 'GET',
      path: '/processors',
      summary: 'The record processors that a job may name',
      response: list(object({ name: text, description: text, properties: list(PROPERTY) })),
      handle: processors,
    },
    {
      method: 'GET',
      path: '/topics',
      summary: 'The embedded queues that hold a message',
      response: list(object({ name: text, depth: count })),
      handle: () => topics.read(),
    },
  ];
}
