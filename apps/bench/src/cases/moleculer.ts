import { type BrokerOptions, type Context, ServiceBroker } from 'moleculer';
import { natsUrl } from '../nats-url';
import { type Payment, paymentSubject, type Subject } from '../subject';
import { startServer } from './start-server';

const ECHO = { name: 'bench', actions: { echo: (ctx: Context<Payment>): Payment => ctx.params } };

/** With no transporter it has no discovery. With metrics it gets no reporter, which only spares it work. */
export async function moleculer(options: BrokerOptions): Promise<Subject<Payment>> {
  const broker = new ServiceBroker({ logger: false, ...options });
  broker.createService(ECHO);
  await broker.start();
  return paymentSubject(
    (message) => broker.call('bench.echo', message),
    () => broker.stop(),
  );
}

/** Its nodes find each other through the server alone. */
function overNats(): ServiceBroker {
  return new ServiceBroker({ logger: false, transporter: natsUrl(), requestTimeout: 10_000 });
}

export async function moleculerNatsServer(): Promise<void> {
  const broker = overNats();
  broker.createService(ECHO);
  await broker.start();
}

export async function moleculerNats(): Promise<Subject<Payment>> {
  const [server, broker] = [await startServer('moleculer-nats'), overNats()];
  await broker.start();
  await broker.waitForServices('bench', 10_000, 50);
  return paymentSubject(
    (message) => broker.call('bench.echo', message),
    () => broker.stop().then(server.stop),
  );
}
