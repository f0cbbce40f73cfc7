import { deserialize, serialize } from 'node:v8';
import { answer, type ProcContext, ServiceError } from '@prosa/core';
import { type Tvf, TypedTvf } from '@prosa/tvf';
import type { Observable } from 'rxjs';
import { LONGEST_WAIT } from '../pause';
import { reasonOf } from '../reason';
import type { FlowHost } from './handler';
import type { Tickets } from './tickets';
import type { Job, Port, Result, Work } from './work';

// A flow and its workers call each other over the bus. Both ends are one build in one process, so the form has no version.

/** A worker that is being replaced gets about half a minute. */
const OPTIONS = { timeout: LONGEST_WAIT, retries: 20 };

const pack = (value: unknown): Tvf => new TypedTvf().putBytes(1, serialize(value));
const unpack = (message: Tvf): unknown => deserialize(message.getBytes(1));

export function serveJobs(ctx: ProcContext, flow: string, work: Work): Observable<never> {
  return ctx.serve(`${flow}/logic`).pipe(answer(async (job) => pack(await work(unpack(job) as Job))));
}

export function servePort(ctx: ProcContext, port: Port): Observable<never> {
  return ctx.serve(`${ctx.name}/endpoints`).pipe(
    answer(async (call) => {
      const [method, ...args] = unpack(call) as [keyof Port, ...unknown[]];
      return pack(await (port[method] as (...args: unknown[]) => unknown)(...args));
    }),
  );
}

export function remotePort(ctx: ProcContext, flow: string): Port {
  const call = async <T>(...args: unknown[]): Promise<T> =>
    unpack(await ctx.request(`${flow}/endpoints`, pack(args), { timeout: LONGEST_WAIT })) as T;
  return {
    send: (...args) => call('send', ...args),
    receive: (...args) => call('receive', ...args),
    reject: (...args) => call('reject', ...args),
    execute: (...args) => call('execute', ...args),
    store: (...args) => call('store', ...args),
    giveBack: (...args) => call('giveBack', ...args),
    noteRequest: (...args) => call('noteRequest', ...args),
  };
}

/** Work in the flow's workers. If one is lost, its messages go one by one, so that only the one at fault fails. */
export function remoteWork({ ctx, settings, stopping }: FlowHost, tickets: Tickets): Work {
  const send = async (job: Job): Promise<Result[] | ServiceError> => {
    try {
      return unpack(await ctx.request(`${ctx.name}/logic`, pack(job), OPTIONS)) as Result[];
    } catch (error) {
      if ((error as ServiceError).delivered || stopping.aborted) return error as ServiceError;
      throw error;
    }
  };
  const sendAlone = async (job: Job, lost: ServiceError, tried: number): Promise<Result[]> => {
    await tickets.giveBack(job.first);
    const delivered = tickets.hasRequested(job.first);
    if (!delivered && stopping.aborted && job.mayLeave) return [];
    if (delivered || stopping.aborted || tried >= settings.maxAttempts) {
      const cause = `its worker was lost: ${reasonOf(lost.cause ?? lost)}`;
      return [
        { sends: [], failure: { step: 'logic', cause, kind: 'internal', attempts: Math.max(tried, 1) }, delivered },
      ];
    }
    const outcome = await send(job);
    return Array.isArray(outcome) ? outcome : sendAlone(job, outcome, tried + 1);
  };
  return async (job) => {
    const outcome = await send(job);
    if (Array.isArray(outcome)) return outcome;
    await tickets.restart(job.first);
    const results: Result[] = [];
    for (const message of job.messages) {
      const alone = { ...job, first: job.first + results.length, messages: [message] };
      const [result] = await sendAlone(alone, outcome, job.messages.length === 1 ? 1 : 0);
      if (result === undefined) break;
      // At once, so that rows keep the order of their messages.
      results.push(...(await tickets.store(alone.first, [result], false)));
    }
    return results;
  };
}
