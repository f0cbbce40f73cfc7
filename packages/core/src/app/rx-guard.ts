import { config } from 'rxjs';
import type { Logger } from '../telemetry/logs/logger';

const loggers: Logger[] = [];
let before: typeof config.onUnhandledError = null;

function report(error: unknown): void {
  // RxJS does not say whose subscription it was, so the newest application reports it.
  loggers
    .at(-1)
    ?.error('Unhandled error in an RxJS subscription. Return the Observable from run() to have it supervised.', {
      error,
    });
  before?.(error);
}

/** While any application runs, a throw in a bare `subscribe` callback is logged and does not end the process. */
export function guardRxErrors(logger: Logger): () => void {
  if (loggers.push(logger) === 1) {
    before = config.onUnhandledError;
    config.onUnhandledError = report;
  }
  return () => {
    loggers.splice(loggers.indexOf(logger), 1);
    if (loggers.length === 0 && config.onUnhandledError === report) config.onUnhandledError = before;
  };
}
