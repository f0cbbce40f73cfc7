import {
  type AdaptorHooks,
  answer,
  InjectAdaptor,
  Proc,
  ProcContext,
  ProcSettings,
  type RequestMsg,
} from '@prosa/core';
import type { Tvf } from '@prosa/tvf';
import { ArrayUnique, IsNotEmpty, IsString } from 'class-validator';
import { merge, NEVER, type Observable } from 'rxjs';

export class StubSettings extends ProcSettings {
  /** The services to answer. Default none. */
  @IsString({ each: true }) @IsNotEmpty({ each: true }) @ArrayUnique() serviceNames: string[] = [];
}

/** What a stub answers. */
export interface StubAdaptor extends AdaptorHooks {
  /** What it throws fails the request. */
  processRequest(service: string, request: Tvf, msg: RequestMsg): Tvf | PromiseLike<Tvf>;
}

/** Answers the configured services through its adaptor. */
@Proc({ name: 'stub', settings: StubSettings, adaptor: 'StubParotAdaptor' })
export class StubProc {
  constructor(
    private readonly ctx: ProcContext,
    private readonly settings: StubSettings,
    @InjectAdaptor() private readonly adaptor: StubAdaptor,
  ) {}

  run(): Observable<never> {
    const services = this.settings.serviceNames.map((service) =>
      this.ctx.serve(service).pipe(answer((request, msg) => this.adaptor.processRequest(service, request, msg))),
    );
    // A stub with no service still lives until shutdown.
    return merge(NEVER, ...services);
  }
}
