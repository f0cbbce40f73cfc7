import { AsyncResource } from 'node:async_hooks';

// Made as this file loads, before any request has an async context.
const outside = new AsyncResource('prosa');

/** Runs work that serves everybody outside the current async context, so that it joins no one request's trace. */
export function detached<T>(work: () => T): T {
  return outside.runInAsyncScope(work);
}
