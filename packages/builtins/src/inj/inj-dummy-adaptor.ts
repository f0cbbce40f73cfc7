import { Adaptor, ProcContext } from '@prosa/core';
import type { Tvf } from '@prosa/tvf';
import { type InjAdaptor, InjProc } from './inj-proc';

/** Sends "DUMMY" in field 1. */
@Adaptor({ for: InjProc })
export class InjDummyAdaptor implements InjAdaptor {
  constructor(private readonly ctx: ProcContext) {}

  buildTransaction(): Tvf {
    return this.ctx.createTvf().putString(1, 'DUMMY');
  }
}
