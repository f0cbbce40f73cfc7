import { ServiceError } from '@prosa/core';
import { placeOf } from '../logics/scripts';
import { reasonOf } from '../reason';
import { SqlError } from '../sql/statement';
import type { Failure, Step } from './work';

/** An error of one of the engine's own steps. It keeps its step when it passes through a script. */
export class StepError extends Error {
  constructor(
    readonly step: Step,
    cause: unknown,
  ) {
    const place = step.startsWith('on_') ? placeOf(cause) : undefined;
    super(place === undefined ? reasonOf(cause) : `${place}: ${reasonOf(cause)}`, { cause });
  }
}

export function failureOf(thrown: unknown, attempts: number): Failure {
  if (!(thrown instanceof StepError)) {
    const place = placeOf(thrown);
    const cause = place === undefined ? reasonOf(thrown) : `${place}: ${reasonOf(thrown)}`;
    const isOfData = thrown instanceof SqlError && thrown.fault === 'data';
    const kind = thrown instanceof ServiceError ? thrown.kind : isOfData ? 'protocol' : 'internal';
    return { step: 'logic', cause, kind, attempts };
  }
  const { step, message, cause } = thrown;
  const fallback = step === 'parse' || step === 'receive' ? 'protocol' : 'internal';
  return { step, cause: message, kind: cause instanceof ServiceError ? cause.kind : fallback, attempts };
}
