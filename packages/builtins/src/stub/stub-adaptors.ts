import { Adaptor } from '@prosa/core';
import type { Tvf } from '@prosa/tvf';
import { type StubAdaptor, StubProc } from './stub-proc';

/** Echoes each request. */
@Adaptor({ for: StubProc })
export class StubParotAdaptor implements StubAdaptor {
  processRequest(_service: string, request: Tvf): Tvf {
    return request;
  }
}

/** Echoes each request after 100 ms. */
@Adaptor({ for: StubProc })
export class StubAsyncParotAdaptor implements StubAdaptor {
  private readonly timers = new Set<NodeJS.Timeout>();

  processRequest(_service: string, request: Tvf): Promise<Tvf> {
    return new Promise((resolve) => {
      const timer = setTimeout(() => {
        this.timers.delete(timer);
        resolve(request);
      }, 100);
      this.timers.add(timer);
    });
  }

  terminate(): void {
    for (const timer of this.timers) clearTimeout(timer);
  }
}
