import { answer, Checked, Duration, Proc, ProcContext, ProcSettings, ServiceError } from '@prosa/core';
import { Idempotency, IdempotencySettings, Outbox, OutboxSettings } from '@prosa/flow';
import { masks } from '@prosa/tvf';
import { merge, type Observable } from 'rxjs';
import {
  CODES,
  type Decision,
  idOf,
  type IssuerName,
  ISSUERS,
  type IssuerServices,
  Pay,
  type Payment,
  Reverse,
  Screen,
  Settle,
  type SettlementRow,
  Undo,
  withMti,
} from './contracts';

function checkIssuers(prefixes: Record<string, string>): string | undefined {
  return Object.values(prefixes).every((name) => Object.hasOwn(ISSUERS, name))
    ? undefined
    : 'must map prefixes to LOCAL or REMOTE';
}

export class RouterSettings extends ProcSettings {
  /** The issuer for each start of a card number. The longest one that fits wins. */
  @Checked(checkIssuers) prefixes: Record<string, IssuerName> = {};
  @Duration() issuerTimeout: number = 1000;
  /** From forwarding a payment to its reversal, unless that is cancelled. Keep it above `issuer_timeout`. */
  @Duration() reversalDelay: number = 2000;
  outbox: OutboxSettings = new OutboxSettings();
  answers: IdempotencySettings = new IdempotencySettings();
}

export type Schedule = Pick<Outbox, 'schedule' | 'cancel' | 'close'>;

/** Sends each payment to its card's issuer once, and sees to it that one which it has not approved costs nothing. */
@Proc({ name: 'router', settings: RouterSettings })
export class Router {
  private outbox!: Schedule;
  private answers!: Idempotency;

  constructor(
    protected readonly ctx: ProcContext,
    private readonly settings: RouterSettings,
  ) {}

  onStart(): void {
    this.answers = new Idempotency(this.ctx, this.settings.answers);
    this.outbox = this.openOutbox();
  }

  run(): Observable<unknown> {
    return merge(
      this.ctx.serve(Pay).pipe(answer((payment) => this.pay(payment).catch(refuseDuplicate))),
      this.ctx.serve(Undo).pipe(answer((payment) => this.undo(payment).catch(refuseDuplicate))),
      this.ctx.serve(Reverse).pipe(answer((payment) => this.reverse(payment))),
    );
  }

  async onStop(): Promise<void> {
    await this.answers.close();
    await this.outbox.close();
  }

  protected openOutbox(): Schedule {
    return new Outbox(this.ctx, this.settings.outbox);
  }

  private pay(payment: Payment): Promise<Decision> {
    return this.answers.once(Pay, idOf(payment), payment, {
      run: () => this.authorize(payment),
      // The first attempt was cut short, perhaps after its debit. Nobody has heard it approved.
      recover: () => this.scheduleReversal(payment).then(tooLate),
    });
  }

  private async undo(payment: Payment): Promise<Decision> {
    // This waits for the payment if it runs, declines it if it is still to come, and refuses another's reference.
    await this.answers.once(Pay, idOf(payment), payment, { run: tooLate, recover: tooLate });
    await Promise.all([this.answers.amend(Pay, idOf(payment), payment, tooLate()), this.scheduleReversal(payment)]);
    return { code: CODES.approved };
  }

  /** It calls with `ctx`, not `msg`: a shop that hangs up must not cancel what its repeat will join. */
  private async authorize(payment: Payment): Promise<Decision> {
    const { ctx, outbox } = this;
    const { issuerTimeout: timeout, reversalDelay: delay } = this.settings;
    const issuer = this.issuerOf(payment);
    if (issuer === undefined) return { code: CODES.noSuchIssuer };
    const screened = await ctx.request(Screen, payment, { retries: 3 }).catch(() => ({ code: CODES.unavailable }));
    if (screened.code !== CODES.approved) return screened;

    // On disk before the issuer hears of the payment: from here on, doing nothing undoes it.
    const reversal = await outbox.schedule(Reverse, payment, { delay });
    let decision: Decision;
    try {
      decision = await ctx.request(issuer.authorize, withMti('0200', payment), { timeout });
    } catch (error) {
      if ((error as ServiceError).delivered) return tooLate();
      decision = { code: CODES.unavailable };
    }
    const isApproved = decision.code === CODES.approved;
    // Asked in one turn, so they commit together. If the reversal has left, its own row takes this one back.
    const [isCancelled] = await Promise.all([
      outbox.cancel(reversal),
      isApproved && outbox.schedule(Settle, rowOf('payment', payment)),
    ]);
    return isApproved && !isCancelled ? tooLate() : decision;
  }

  private async scheduleReversal(payment: Payment): Promise<void> {
    if (this.issuerOf(payment) !== undefined) await this.outbox.schedule(Reverse, payment);
  }

  /** A throw makes the outbox send it again. */
  private async reverse(payment: Payment): Promise<Decision> {
    const issuer = this.issuerOf(payment);
    if (issuer === undefined) throw new Error('No prefix fits the card any more');
    const decision = await this.ctx.request(issuer.reverse, withMti('0400', payment), {
      timeout: this.settings.issuerTimeout,
    });
    if (decision.code !== CODES.approved) throw new Error(`The issuer has answered ${decision.code}`);
    await this.outbox.schedule(Settle, rowOf('reversal', payment));
    return decision;
  }

  private issuerOf({ pan }: Payment): IssuerServices | undefined {
    const fitting = Object.entries(this.settings.prefixes).filter(([prefix]) => pan.startsWith(prefix));
    const [longest] = fitting.sort(([a], [b]) => b.length - a.length);
    return longest && ISSUERS[longest[1]];
  }
}

function rowOf(kind: SettlementRow['kind'], payment: Payment): SettlementRow {
  return { id: idOf(payment), kind, card: masks.pan(payment.pan), amount: payment.amount };
}

function tooLate(): Decision {
  return { code: CODES.tooLate };
}

function refuseDuplicate(error: unknown): Decision {
  if (error instanceof ServiceError && error.kind === 'protocol') return { code: CODES.duplicate };
  throw error;
}
