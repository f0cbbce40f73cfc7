import { setTimeout as sleep } from 'node:timers/promises';
import { BuiltinsModule } from '@prosa/builtins';
import { Module, Proc, ProcContext, ProsaFactory } from '@prosa/core';
import { Max, Min } from 'class-validator';
import type { Decision, Payment } from '../contracts';
import { Issuer, IssuerSettings } from '../issuer';

class SlowSettings extends IssuerSettings {
  /** Of the authorizations, those that take up to 3 s. */
  @Min(0) @Max(1) slowShare: number = 0;
}

/** It dawdles before its debit, so that a reversal may overtake it, or after, so that only the answer is late. */
@Proc({ name: 'slow-issuer', settings: SlowSettings })
class SlowIssuer extends Issuer {
  constructor(
    ctx: ProcContext,
    protected override readonly settings: SlowSettings,
  ) {
    super(ctx, settings);
  }

  protected override async authorize(payment: Payment): Promise<Decision> {
    await this.dawdle();
    const decision = await super.authorize(payment);
    await this.dawdle();
    return decision;
  }

  private async dawdle(): Promise<void> {
    if (Math.random() < this.settings.slowShare / 2) await sleep(Math.random() * 3000);
  }
}

@Module({ imports: [BuiltinsModule], providers: [SlowIssuer] })
class RemoteIssuerModule {}

void ProsaFactory.run(RemoteIssuerModule);
