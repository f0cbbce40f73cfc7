import { Observable, type OperatorFunction } from 'rxjs';
import { Delivery } from './delivery';
import type { RequestMsg } from './messages';

/** Turns a request into its response. What it throws fails the request. */
export type Handler<Request, Response> = (
  request: Request,
  msg: RequestMsg<Request, Response>,
) => NoInfer<Response> | PromiseLike<NoInfer<Response>>;

/**
 * Replies to each request with the handler's result, or fails it with what the handler throws, and goes on. It emits
 * nothing, and completes once its source has and every handler is done.
 */
export function answer<Request, Response>(
  handler: Handler<Request, Response>,
): OperatorFunction<RequestMsg<Request, Response>, never> {
  return (source) =>
    new Observable<never>((subscriber) => {
      let unfinished = 1;
      const finishOne = (): void => {
        if (--unfinished === 0) subscriber.complete();
      };
      const finishHandler = (msg: RequestMsg<Request, Response>): void => {
        if (msg instanceof Delivery) msg.letGo();
        finishOne();
      };
      const handle = (msg: RequestMsg<Request, Response>): void => {
        let result: Response | PromiseLike<Response>;
        try {
          result = handler(msg.data, msg);
        } catch (error) {
          msg.fail(error);
          return;
        }
        if (!isThenable(result)) {
          msg.reply(result);
          return;
        }
        unfinished++;
        if (msg instanceof Delivery) msg.hold();
        Promise.resolve(result).then(
          (response) => {
            msg.reply(response);
            finishHandler(msg);
          },
          (error: unknown) => {
            msg.fail(error);
            finishHandler(msg);
          },
        );
      };
      // An operator upstream may have held a request back: until its caller gave up, or into another's async context.
      const next = (msg: RequestMsg<Request, Response>): void => {
        if (!(msg instanceof Delivery)) handle(msg);
        else if (msg.call.attempt !== msg) return;
        else if (msg.span === undefined) handle(msg);
        else msg.within(() => handle(msg));
      };
      return source.subscribe({
        next,
        error: (error: unknown) => {
          subscriber.error(error);
        },
        complete: finishOne,
      });
    });
}

function isThenable<T>(value: T | PromiseLike<T>): value is PromiseLike<T> {
  return typeof (value as Partial<PromiseLike<T>> | null | undefined)?.then === 'function';
}
