import { randomBytes } from 'node:crypto';
import { type InjAdaptor, InjProc } from '@prosa/builtins';
import { Adaptor, Main, Module, Proc, ProcContext, type ServiceError } from '@prosa/core';
import { contractOf, type Tvf } from '@prosa/tvf';
import { filter, firstValueFrom, takeUntil } from 'rxjs';
import { Payment } from '../contracts';
import { SwitchModule } from '../switch-module';
import { madeUpPayment } from './payments';

const newReference = (): string => randomBytes(6).toString('hex');

/** Pays with made-up cards, and says now and then how that went. */
@Adaptor({ for: InjProc })
class CardTraffic implements InjAdaptor {
  private codes: string[] = [];

  constructor(private readonly ctx: ProcContext) {}

  buildTransaction(): Tvf {
    return contractOf(Payment).encode(madeUpPayment(Math.random, 'DEMO0001', newReference()));
  }

  processResponse(response: Tvf): void {
    if (this.codes.push(response.getString(39)) < 100) return;
    const { codes } = this;
    const counts = [...new Set(codes)]
      .sort()
      .map((code) => `${codes.filter((each) => each === code).length} × ${code}`);
    this.ctx.logger.info(`The last 100 payments were answered with ${counts.join(', ')}`);
    this.codes = [];
  }

  processError(error: ServiceError): void {
    this.ctx.logger.warn(`A payment has no answer: ${error.message}`);
  }
}

@Proc({ name: 'welcome' })
class Welcome {
  constructor(
    private readonly ctx: ProcContext,
    private readonly main: Main,
  ) {}

  async run(): Promise<void> {
    const running$ = this.main.procs$.pipe(
      filter((procs) => procs.every(({ state }) => state !== 'starting')),
      takeUntil(this.ctx.shutdown$),
    );
    const procs = await firstValueFrom(running$, { defaultValue: undefined });
    if (procs === undefined) return;
    if (procs.some(({ state }) => state === 'crashed')) {
      this.ctx.logger.error(
        'The switch has not started. If a port is in use, set TERMINAL_PORT, SHOP_PORT, ISSUER_PORT or ADMIN_PORT.',
      );
      process.kill(process.pid, 'SIGTERM');
      return;
    }
    const { ADMIN_PORT = '8081', SHOP_PORT = '8080', SWITCH_DATA = '' } = process.env;
    const body = `'{"pan":"4111111111111111","amount":1250,"terminal":"SHOP0001","reference":"${newReference()}"}'`;
    process.stdout.write(`
The switch is running. Ctrl+C stops it.

  Watch it:  http://127.0.0.1:${ADMIN_PORT}
  Pay:       curl -H 'Content-Type: application/json' -d ${body} http://127.0.0.1:${SHOP_PORT}/payments
             Send it twice: the card is debited once.
  Its files: ${SWITCH_DATA}

`);
  }
}

@Module({ imports: [SwitchModule], procs: [Welcome, { name: 'traffic', proc: InjProc, adaptor: CardTraffic }] })
export class DemoModule {}
