import { ServiceError } from '@prosa/core';
import { placeOf } from '../logics/scripts';
import { reasonOf } from '../reason';

/** Fails a record with an error type of its own. Its words hold no value, because they reach the log. */
export class RecordError extends Error {
  constructor(
    readonly type: string,
    message: string,
  ) {
    super(message);
  }
}

/** The type and the words of the entry in `record_errors` for what a processor threw. */
export function errorEntry(thrown: unknown): [type: string, message: string] {
  const place = placeOf(thrown);
  const message = place === undefined ? reasonOf(thrown) : `${place}: ${reasonOf(thrown)}`;
  if (thrown instanceof ServiceError) return [`service_${thrown.kind}_error`, message];
  return [thrown instanceof RecordError ? thrown.type : 'processing_error', message];
}
