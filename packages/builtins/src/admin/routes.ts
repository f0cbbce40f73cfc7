import { type Control, suggest } from '@prosa/core';
import { AdminError, type AdminRoute } from './extension';
import type { Monitor } from './monitor';
import type { ProcView } from './page/view';
import { type JsonSchema, schemas } from './schemas';

const { anyObject, count, flag, list, number, object, oneOf, orNull, text } = schemas;

const TRAFFIC: Record<string, JsonSchema> = {
  rate: number('Requests a second, over the last 5 s'),
  errorRate: number('Those of them that failed'),
  p50: orNull(number('Milliseconds')),
  p99: orNull(number('Milliseconds')),
};
const PROC = object({
  name: text,
  kind: text,
  state: oneOf('starting', 'running', 'restarting', 'stopping', 'stopped', 'crashed'),
  restarts: count,
  replicas: count,
  running: count,
  lastError: orNull(object({ time: number('Milliseconds since 1970'), message: text })),
  queued: count,
  handling: count,
  callRate: number('Requests a second that it sends'),
  ...TRAFFIC,
});
const SERVICE = object({
  name: text,
  state: oneOf('offered', 'absent'),
  providers: list(object({ name: text, rate: number('Requests a second'), offers: flag })),
  callers: list(object({ name: text, rate: number('Requests a second') })),
  ...TRAFFIC,
});
const ACTIONS = {
  start: 'Starts a processor that has stopped or crashed',
  stop: 'Drains a processor, and stops it',
  restart: 'Drains a processor, and starts it again. Requests for its services wait meanwhile',
} as const;

/** The application is not ready. Its reasons are for those who may read. */
export class NotReady extends AdminError {
  constructor(reasons: readonly string[]) {
    super(503, `Not ready: ${reasons.join('; ')}`);
  }
}

/** The operations of every application. `self` is the admin processor's name. */
export function coreRoutes(control: Control, monitor: Monitor, self: string): AdminRoute[] {
  const procNamed = (name = ''): ProcView => {
    const procs = monitor.procs();
    const proc = procs.find((each) => each.name === name);
    if (proc !== undefined) return proc;
    throw new AdminError(
      404,
      `There is no such processor. ${suggest(
        name,
        procs.map((each) => each.name),
      )}`,
    );
  };
  const ready = (): object => {
    const reasons = monitor.whyNotReady();
    if (reasons.length > 0) throw new NotReady(reasons);
    return { status: 'ready' };
  };
  const names = list(text);
  return [
    {
      method: 'GET',
      path: '/healthz',
      summary: 'Whether the process answers',
      isOpen: true,
      response: object({ status: oneOf('ok') }),
      handle: () => ({ status: 'ok' }),
    },
    {
      method: 'GET',
      path: '/readyz',
      summary: 'Whether it should get work. If not, the status is 503',
      isOpen: true,
      response: object({ status: oneOf('ready') }),
      handle: ready,
    },
    {
      method: 'GET',
      path: '/metrics',
      summary: 'All metrics, for Prometheus',
      mediaType: 'text/plain; version=0.0.4; charset=utf-8',
      response: text,
      handle: () => control.prometheus(),
    },
    { method: 'GET', path: '/procs', summary: 'Every processor', response: list(PROC), handle: () => monitor.procs() },
    {
      method: 'GET',
      path: '/procs/{name}',
      summary: 'One processor',
      response: PROC,
      handle: ({ params }) => procNamed(params.name),
    },
    ...Object.entries(ACTIONS).map(([action, summary]): AdminRoute => ({
      method: 'POST',
      path: `/procs/{name}/${action}`,
      summary,
      response: PROC,
      async handle({ params }): Promise<ProcView> {
        const { name } = procNamed(params.name);
        if (action === 'stop' && name === self)
          throw new AdminError(409, 'Nothing could start the admin processor again');
        await control[action as keyof typeof ACTIONS](name);
        return procNamed(name);
      },
    })),
    {
      method: 'GET',
      path: '/services',
      summary: 'Every service that is offered, or was called in the last minutes',
      response: list(SERVICE),
      handle: () => monitor.services(),
    },
    {
      method: 'GET',
      path: '/config',
      summary: 'The effective configuration, with secrets hidden',
      response: anyObject('By section'),
      handle: () => control.config(),
    },
    {
      method: 'POST',
      path: '/reload',
      summary: 'Reads the configuration again, and restarts the processors whose section has changed',
      response: object({ added: names, changed: names, removed: names, failed: names, ignored: names }),
      handle: () => control.reload(),
    },
  ];
}
