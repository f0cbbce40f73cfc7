import { ProcError } from '@prosa/core';
import { codeOf, reasonOf } from '../reason';

const LASTING = new Map([
  ['ENOSPC', 'the disk is full'],
  ['EDQUOT', 'the disk quota is used up'],
  ['EFBIG', 'the file may grow no further'],
  ['SQLITE_FULL', 'the disk is full'],
  ['EPIPE', 'its reader has closed the pipe'],
]);

/** An endpoint or a datasource. */
interface Place {
  readonly url: string;
}

/** An endpoint has failed, which is no fault of a message. */
export class EndpointError extends Error {
  /** Opening the endpoint again would not help. */
  readonly lasting: boolean;

  constructor({ url }: Place, cause: unknown) {
    const known = LASTING.get(codeOf(cause));
    super(`${url}: ${known ?? reasonOf(cause)}`, { cause });
    this.lasting = known !== undefined || (cause instanceof ProcError && !cause.recoverable);
  }

  static async around<T>(settings: Place, call: () => T | Promise<T>): Promise<T> {
    try {
      return await call();
    } catch (error) {
      throw error instanceof EndpointError ? error : new EndpointError(settings, error);
    }
  }
}
