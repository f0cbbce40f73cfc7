import { type BrokerOptions, type Context, ServiceBroker } from 'moleculer';
import { type Payment, paymentSubject, type Subject } from '../subject';

/** With no transporter it has no discovery. With metrics it gets no reporter, which only spares it work. */
export async function moleculer(options: BrokerOptions): Promise<Subject<Payment>> {
  const broker = new ServiceBroker({ logger: false, ...options });
  broker.createService({ name: 'bench', actions: { echo: (ctx: Context<Payment>): Payment => ctx.params } });
  await broker.start();
  return paymentSubject(
    (message) => broker.call('bench.echo', message),
    () => broker.stop(),
  );
}
