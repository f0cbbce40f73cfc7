import { answer, Proc, ProcContext, ProcSettings, Secret } from '@prosa/core';
import { IsIn, IsNotEmpty } from 'class-validator';
import { merge, type Observable } from 'rxjs';
import { type Decision, type IssuerName, ISSUERS, type Payment } from './contracts';
import { Ledger } from './ledger';

export class IssuerSettings extends ProcSettings {
  @IsIn(Object.keys(ISSUERS)) issuer!: IssuerName;
  /** The path of an SQLite file. */
  @IsNotEmpty() ledger!: string;
  @IsNotEmpty() @Secret() cardKey!: string;
}

@Proc({ name: 'issuer', settings: IssuerSettings })
export class Issuer {
  private ledger!: Ledger;

  constructor(
    private readonly ctx: ProcContext,
    protected readonly settings: IssuerSettings,
  ) {}

  onStart(): void {
    this.ledger = new Ledger(this.settings.ledger, this.settings.cardKey);
  }

  run(): Observable<unknown> {
    const { authorize, reverse } = ISSUERS[this.settings.issuer];
    return merge(
      this.ctx.serve(authorize).pipe(answer((payment) => this.authorize(payment))),
      this.ctx.serve(reverse).pipe(answer(async (payment) => ({ code: await this.ledger.reverse(payment) }))),
    );
  }

  onStop(): Promise<void> {
    return this.ledger.close();
  }

  protected async authorize(payment: Payment): Promise<Decision> {
    return { code: await this.ledger.debit(payment) };
  }
}
