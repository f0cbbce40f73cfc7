import { BuiltinsModule, StubParotAdaptor, StubProc } from '@prosa/builtins';
import { Logger, ProcContext, Service } from '@prosa/core';
import { TestingModule } from '@prosa/testing';
import { tvf } from '@prosa/tvf';
import { Issuer, Pay } from './fixtures/puppet';
import { start, stateOf } from './support/testing-app';

const PAYMENT = { pan: '4111111111111111', amount: 5 };
const stubs = () =>
  TestingModule.create({ imports: [BuiltinsModule] }).withConfig({
    a: { proc: 'stub', service_names: ['A', 'BOTH'] },
    b: { proc: 'stub', service_names: ['B', 'BOTH'], adaptor: 'StubAsyncParotAdaptor' },
  });

it('replaces a provider, without creating the real one', async () => {
  @Service()
  class Database {
    constructor() {
      throw new Error('would connect');
    }
  }
  const module = TestingModule.create({ providers: [Database, Issuer] })
    .overrideProvider(Database)
    .useFactory((logger) => ({ logger }), [Logger])
    .overrideProvider(Issuer)
    .useValue({ handle: () => ({ code: '51' }) });
  const app = await start(module);
  expect(app.get(Database).logger).toBe(app.get(Logger));
  expect(await app.request(Pay, PAYMENT)).toEqual({ code: '51' });
});

it.each([
  ['an instance', 'a', ['a', 'echo']],
  ['an adaptor class', StubParotAdaptor, ['a', 'echo']],
  ['a processor class', StubProc, ['a', 'b']],
])('replaces the adaptor of %s', async (_, target, expected) => {
  @Service()
  class Naming {
    constructor(private readonly ctx: ProcContext) {}
    processRequest = () => tvf({ 1: this.ctx.name });
  }
  const app = await start(stubs().overrideAdaptor(target).useClass(Naming));
  const responses = await Promise.all(['A', 'B'].map((service) => app.request(service, tvf({ 1: 'echo' }))));
  expect(responses.map((response) => response.getString(1))).toEqual(expected);
});

it('refuses an adaptor override that matches nothing', async () => {
  await expect(stubs().overrideAdaptor('c').useValue({}).start()).rejects.toThrow(
    'matches no processor. There are: a, b',
  );
});

it('mocks every provider of a service, and only that service', async () => {
  const app = await start(stubs().mockService('BOTH', () => tvf({ 1: 'mock' })));
  for (let i = 0; i < 3; i++) expect((await app.request('BOTH', tvf({}))).getString(1)).toBe('mock');
  expect((await app.request('A', tvf({ 1: 'real' }))).getString(1)).toBe('real');
});

it('remembers requests as they were sent, typed or not', async () => {
  const module = TestingModule.create({ providers: [Issuer] })
    .mockService(Pay, () => ({ code: '05' }))
    .mockService('RAW', (request) => request.putString(1, 'changed'));
  const app = await start(module);
  expect(await app.request(Pay, PAYMENT)).toEqual({ code: '05' });
  await app.request('RAW', tvf({ 1: 'sent' }));
  expect(app.requests(Pay)).toEqual([PAYMENT]);
  expect(app.requests('RAW')).toEqual([tvf({ 1: 'sent' })]);
});

it('crashes a processor, and captures what is logged about it', async () => {
  const app = await start(stubs());
  app.crash('a', new Error('fatal'));
  expect(stateOf(app, 'a').state).toBe('crashed');
  expect(app.logs).toContainEqual(expect.objectContaining({ proc: 'a', level: 'error' }));
  expect(() => app.crash('c')).toThrow('There is no processor "c". There are: a, b.');
});

it('reads no PROSA_ variable', async () => {
  jest.replaceProperty(process, 'env', { ...process.env, PROSA_NAME: 'from-outside' });
  expect((await start({})).name).toBe('prosa');
  jest.restoreAllMocks();
});
