import type { Observable } from 'rxjs';

/** The methods that a `@Proc` class may have. */
export interface ProcHooks {
  /** After the adaptor's `init`. */
  onStart?(): unknown;
  /** The processor's work. Its error goes to the supervisor; its end stops the processor. */
  run?(): Observable<unknown> | PromiseLike<unknown>;
  /** After `run` has ended, if `onStart` succeeded. */
  onStop?(): unknown;
}

/** The methods that an `@Adaptor` class may have. */
export interface AdaptorHooks {
  /** Before the processor's `onStart`. */
  init?(): unknown;
  /** After the processor's `onStop`, if `init` succeeded. */
  terminate?(): unknown;
}
