import { BuiltinsModule } from '@prosa/builtins';
import { type Application, ProsaFactory } from '@prosa/core';
import { type Tvf, TypedTvf } from '@prosa/tvf';
import { natsUrl } from '../nats-url';
import { type Payment, paymentSubject, type Subject } from '../subject';
import { BenchModule, TypedEcho } from './bench-module';
import { startServer } from './start-server';

/** Deadlines and bounds are on, at their defaults. */
export async function startApp(config: object = {}, observability: object = {}): Promise<Application> {
  const app = await ProsaFactory.create(BenchModule, {
    config: { observability: { level: 'error', ...observability }, ...config },
  });
  await app.start();
  return app;
}

export function paymentTvf(sequence: number): Tvf {
  return new TypedTvf()
    .putString(2, '4111111111111111')
    .putString(3, '000000')
    .putUnsigned(4, 1200)
    .putUnsigned(11, sequence)
    .putUnsigned(18, 5411)
    .putString(41, 'TERM0001')
    .putString(42, 'MERCHANT0000001')
    .putString(49, '978');
}

export function tvfSubject(app: Application, service = 'ECHO'): Subject<Tvf> {
  return {
    call: (sequence) => app.request(service, paymentTvf(sequence)),
    sequenceOf: (response) => response.getInteger(11),
    close: () => app.stop(),
  };
}

export function typedSubject(app: Application): Subject<Payment> {
  return paymentSubject(
    (message) => app.request(TypedEcho, message),
    () => app.stop(),
  );
}

/** Through two buses: this one has only a `tcp-client`, and the service is in another process. */
export async function tcpSubject(): Promise<Subject<Tvf>> {
  const server = await startServer('prosa-tcp');
  return through({ proc: 'tcp-client', stream: { url: `127.0.0.1:${server.port}` }, service_names: ['ECHO'] }, server);
}

export async function natsSubject(): Promise<Subject<Tvf>> {
  return through({ proc: 'nats', servers: [natsUrl()] }, await startServer('prosa-nats'));
}

async function through(out: object, server: { stop: () => void }): Promise<Subject<Tvf>> {
  const app = await ProsaFactory.create(BuiltinsModule, { config: { observability: { level: 'error' }, out } });
  await app.start();
  return { ...tvfSubject(app), close: () => app.stop().then(server.stop) };
}
