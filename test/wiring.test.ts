import {
  Adaptor,
  Inject,
  InjectAdaptor,
  Logger,
  Module,
  Proc,
  ProcContext,
  ProcSettings,
  ProsaFactory,
  Service,
  WiringError,
} from '@prosa/core';
import { StubParotAdaptor, StubProc } from '@prosa/builtins';
import { tvf } from '@prosa/tvf';
import { start } from './support/testing-app';

interface Clock {
  now(): number;
}

async function refusal(metadata): Promise<string> {
  const error = await start(metadata).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(WiringError);
  return error.message;
}

describe('providers', () => {
  it('injects values, classes and async factories, by class, string or symbol', async () => {
    const URL = Symbol('url');
    const pending = Promise.resolve('stays a promise');
    abstract class Store {}
    class MemoryStore extends Store {}
    @Service()
    class Consumer {
      constructor(
        readonly store: Store,
        @Inject('db') readonly db,
        @Inject('falsy') readonly falsy,
        @Inject('pending') readonly promise,
        readonly logger: Logger,
        readonly retries: number = 3,
      ) {}
    }
    const app = await start({
      providers: [
        Consumer,
        { provide: Store, useClass: MemoryStore },
        { provide: 'db', useFactory: (url) => Promise.resolve(`connected to ${url}`), inject: [URL] },
        { provide: URL, useValue: 'db://x' },
        { provide: 'falsy', useValue: null },
        { provide: 'pending', useValue: pending },
      ],
    });
    expect(app.get(Consumer)).toMatchObject({ db: 'connected to db://x', falsy: null, retries: 3 });
    expect(app.get(Consumer).promise).toBe(pending);
    expect(app.get(Consumer).store).toBe(app.get(Store));
    expect(app.get(Consumer).logger).toBeInstanceOf(Logger);
    expect(() => app.get('nothing')).toThrow('Cannot get "nothing": no module provides it.');
  });

  it('shares nothing between two applications', async () => {
    @Service()
    class Counter {
      count = 0;
    }
    @Service('COUNT')
    class CountAPIService {
      constructor(private readonly counter: Counter) {}
      handle = () => tvf({ 1: ++this.counter.count });
    }
    const [one, two] = await Promise.all([1, 2].map(() => start({ providers: [Counter, CountAPIService] })));
    await one.request('COUNT', tvf({}));
    await one.stop();
    expect((await two.request('COUNT', tvf({}))).getInteger(1)).toBe(1);
    expect(two.status().services).toEqual([{ name: 'COUNT', providers: ['count-api-service'] }]);
  });

  it('reads a module imported twice once, and lets an importer replace a provider', async () => {
    @Module({ providers: [{ provide: 'x', useValue: 1 }], procs: [StubProc] })
    class Shared {}
    @Module({ imports: [Shared] })
    class Left {}
    const app = await start({ imports: [Left, Shared], providers: [{ provide: 'x', useValue: 2 }] });
    expect(app.get('x')).toBe(2);
    expect(app.status().procs.map(({ name }) => name)).toEqual(['stub']);
  });

  it("gives a subclass its base class's constructor arguments", async () => {
    @Service()
    class Base {
      constructor(@Inject('x') readonly x) {}
    }
    class Derived extends Base {}
    expect((await start({ providers: [Derived, { provide: 'x', useValue: 1 }] })).get(Derived).x).toBe(1);
  });

  it('disposes what it made once, dependants first, and leaves values alone', async () => {
    const disposed = [];
    const disposable = (name) => ({ dispose: () => void disposed.push(name) });
    @Service()
    class Repository {
      constructor(@Inject('alias') readonly pool) {}
      async [Symbol.asyncDispose]() {
        await new Promise(setImmediate);
        disposed.push('repository');
        throw new Error('must not stop the rest');
      }
    }
    const app = await start({
      providers: [
        Repository,
        { provide: 'alias', useFactory: (pool) => pool, inject: ['pool'] },
        { provide: 'pool', useFactory: () => disposable('pool'), inject: ['value'] },
        { provide: 'value', useValue: disposable('value') },
      ],
    });
    await app.stop();
    await app.stop();
    expect(disposed).toEqual(['repository', 'pool']);
  });

  it('disposes the earlier providers when a factory fails', async () => {
    const dispose = jest.fn();
    const failing = { provide: 'b', useFactory: () => Promise.reject(new Error('no database')) };
    await expect(start({ providers: [{ provide: 'a', useFactory: () => ({ dispose }) }, failing] })).rejects.toThrow(
      'no database',
    );
    expect(dispose).toHaveBeenCalledTimes(1);
  });

  it('creates no processor before start', async () => {
    const made = jest.fn();
    @Proc({ name: 'p' })
    class Eager {
      made = made();
    }
    @Module({ procs: [Eager] })
    class App {}
    const app = await ProsaFactory.create(App, { config: { observability: { level: 'off' } }, name: 'named' });
    await app.stop();
    expect(made).not.toHaveBeenCalled();
    expect(app.name).toBe('named');
  });

  it('gives each instance its own settings, and its adaptor its own', async () => {
    class Settings extends ProcSettings {
      greeting = 'hello';
    }
    class Keys {
      key = 'none';
    }
    const seen = [];
    @Proc({ name: 'p', settings: Settings, adaptor: 'Keyed' })
    class Greeter {}
    @Adaptor({ for: Greeter, settings: Keys })
    class Keyed {
      constructor(ctx: ProcContext, settings: Settings, base: ProcSettings, keys: Keys) {
        seen.push([ctx.name, settings.greeting, base === settings, keys.key]);
      }
    }
    await start(
      { procs: [Greeter], providers: [Keyed] },
      { q: { proc: 'p', greeting: 'hi', adaptor_config: { key: '007' } } },
    );
    expect(seen).toEqual([
      ['p', 'hello', true, 'none'],
      ['q', 'hi', true, '007'],
    ]);
  });
});

describe('wiring errors', () => {
  it('names the processor, class, parameter and fix, for every mistake at once', async () => {
    class Ledger {}
    @Proc({ name: 'router' })
    class Router {
      constructor(
        readonly ledger: Ledger,
        readonly clock: Clock,
        @InjectAdaptor() readonly adaptor,
      ) {}
    }
    expect((await refusal({ procs: [Router] })).split('\n')).toEqual([
      `Cannot create Router (processor "router"): parameter 1 is Ledger, which no module provides. Add it to a module's providers.`,
      'Cannot create Router (processor "router"): parameter 2 is an interface. Add @Inject(TOKEN) to it.',
      'Cannot create Router (processor "router"): parameter 3 is the adaptor, and none is chosen. Provide an @Adaptor({ for: Router }) class.',
    ]);
  });

  it('explains missing decorator metadata, and works with @Inject alone', async () => {
    class Router {
      constructor(readonly ctx) {}
    }
    Proc({ name: 'router' })(Router);
    expect(await refusal({ procs: [Router] })).toMatch(/Router \(processor "router"\): parameter 1 .*tsx.*@Inject/);
    Inject(ProcContext)(Router, undefined, 0);
    expect((await start({ procs: [Router] })).get(Router).ctx.name).toBe('router');
  });

  @Service('S')
  class Issuer {
    handle = (request) => request;
  }
  it.each([ProcContext, ProcSettings, StubProc, StubParotAdaptor, Issuer])(
    'refuses %p in a singleton',
    async (type) => {
      class Cache {
        constructor(@Inject(type) readonly held) {}
      }
      expect(await refusal({ providers: [Cache, Issuer], procs: [StubProc] })).toContain(
        `Cannot create Cache: parameter 1 is ${type.name}, which lives for one run of one processor, while Cache is a singleton`,
      );
    },
  );

  it('shows a cycle', async () => {
    const needing = (provide, needed) => ({ provide, useFactory: (value) => value, inject: [needed] });
    expect(await refusal({ providers: [needing('a', 'b'), needing('b', 'a')] })).toContain(
      'the factory of "a" -> the factory of "b" -> the factory of "a"',
    );
  });

  class Plain {}
  @Proc({ name: 'other' })
  class Other {}
  @Proc({ name: 'lost', adaptor: 'Missing' })
  class Lost {}
  @Proc({ name: 'unsettled', settings: Plain as never })
  class Unsettled {}
  let theirs;
  jest.isolateModules(() => (theirs = jest.requireActual('@prosa/core')));
  @Proc({ name: 'foreign', settings: class Theirs extends theirs.ProcSettings {} as never })
  class Foreign {}
  it.each([
    [{ imports: [Plain] }, 'Plain is not a module'],
    [{ imports: [undefined] }, 'imports[0] is undefined. Look for a circular import'],
    [{ controllers: [] }, 'unknown key "controllers"'],
    [{ providers: [{ provide: 'x' }] }, 'providers[0] ("x") needs useValue, useClass or useFactory'],
    [{ providers: [{ provide: 'x', useFactory: (y) => y }] }, 'parameter 1 has no token'],
    [{ procs: [Plain] }, 'Plain is in procs but is not a processor'],
    [{ procs: [Unsettled] }, 'The settings of Unsettled, Plain, must extend ProcSettings'],
    [{ procs: [Foreign] }, 'Theirs, extend the ProcSettings of another copy of @prosa/core'],
    [{ procs: [Lost] }, 'The default adaptor of Lost, Missing, is unknown'],
    [{ procs: [{ proc: Other, adaptor: StubParotAdaptor }] }, 'is an adaptor for StubProc, not for Other'],
    [{ procs: ['a-1', 'a_1'].map((name) => ({ name, proc: Other })) }, 'Two processors are named "a_1"'],
  ])('refuses a wrong module (%#)', async (metadata, text) => {
    expect(await refusal(metadata)).toContain(text);
  });
});

it('refuses a processor that inherits a constructor with no metadata', async () => {
  class Base {
    constructor(readonly ctx: ProcContext) {}
  }
  @Proc({ name: 'p' })
  class Derived extends Base {}
  await expect(start({ procs: [Derived] })).rejects.toThrow('Decorate the class that declares the constructor');
});

it('names a provider whose factory never ends', async () => {
  const providers = [{ provide: 'db', useFactory: () => new Promise(() => undefined) }];
  await expect(start({ providers }, { start_timeout: 20 })).rejects.toThrow(
    '"db", or a provider that it needs, was not created',
  );
});
