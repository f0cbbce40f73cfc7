import { ServiceError } from '../bus/service-error';
import { ProcError } from './proc-error';

/** Faults of the network that pass by themselves. A port in use or a refused certificate does not. */
const TRANSIENT = new Set<unknown>([
  'EAI_AGAIN',
  'ECONNABORTED',
  'ECONNREFUSED',
  'ECONNRESET',
  'EHOSTDOWN',
  'EHOSTUNREACH',
  'ENETDOWN',
  'ENETRESET',
  'ENETUNREACH',
  'ENOTCONN',
  'ENOTFOUND',
  'EPIPE',
  'ETIMEDOUT',
  'UND_ERR_CONNECT_TIMEOUT',
  'UND_ERR_SOCKET',
]);
const DEEPEST_CAUSE = 8;

/** Whether a restart may cure what ended a run. Libraries wrap network errors, so causes count too. */
export function isRecoverable(error: unknown, depth = 0): boolean {
  if (error instanceof ProcError) return error.recoverable;
  // A restart would send the request again, and it may have run.
  if (error instanceof ServiceError) return false;
  if (typeof error !== 'object' || error === null || depth > DEEPEST_CAUSE) return false;
  const { code, cause, errors } = error as { code?: unknown; cause?: unknown; errors?: unknown };
  const inner: unknown[] = Array.isArray(errors) ? errors : [cause];
  return TRANSIENT.has(code) || inner.some((each) => isRecoverable(each, depth + 1));
}
