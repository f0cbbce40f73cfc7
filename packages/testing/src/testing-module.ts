import {
  type Class,
  type Handler,
  internal,
  type LogRecord,
  Module,
  type ModuleMetadata,
  type Recipe,
  type RequestOf,
  type ResponseOf,
  type ServiceRef,
  type Token,
  WiringError,
} from '@prosa/core';
import type { Tvf } from '@prosa/tvf';
import { mockProvider } from './mock-service';
import { RecordingApp, type TestingApp } from './testing-app';

/** What to use in place of a provider or an adaptor. */
export interface Override {
  useValue(value: unknown): TestingModule;
  useClass(type: Class): TestingModule;
  /** The factory gets the `inject` tokens' values as arguments, and may be async. */
  useFactory(factory: (...args: never[]) => unknown, inject?: readonly Token[]): TestingModule;
}

/** Builds an application for a test, on the main loop. It reads no `prosa.yml` and no `PROSA_*` variable. */
export class TestingModule {
  private readonly providers = new Map<Token, Recipe>();
  private readonly adaptors = new Map<string | Class, Recipe>();
  private readonly mocks = new Map<string, { service: ServiceRef; handler: Handler<object, object> }>();
  private readonly configs: (string | object)[] = [];

  private constructor(private readonly module: Class) {}

  /** Starts from a module, or from a module's metadata. */
  static create(module: Class | ModuleMetadata): TestingModule {
    if (typeof module !== 'object') return new TestingModule(module);
    @Module(module)
    class InlineModule {}
    return new TestingModule(InlineModule);
  }

  /** Replaces a provider, or supplies one that the module lacks. */
  overrideProvider(token: Token): Override {
    return this.override((recipe) => this.providers.set(token, recipe));
  }

  /** Replaces the adaptor of one instance (by name), of every instance of a processor class, or of an adaptor class. */
  overrideAdaptor(target: string | Class): Override {
    return this.override((recipe) => this.adaptors.set(target, recipe));
  }

  /** Answers a service with a function, in place of every provider of it. */
  mockService<S extends ServiceRef>(service: S, handler: Handler<RequestOf<S>, ResponseOf<S>>): this {
    const name = typeof service === 'string' ? service : service.name;
    this.mocks.set(name, { service, handler: handler as unknown as Handler<object, object> });
    return this;
  }

  /** Adds configuration: an object, a file or a folder. A later one overlays an earlier one. */
  withConfig(config: string | object): this {
    this.configs.push(config);
    return this;
  }

  /** Wires and starts the application. Stop it at the end of the test. */
  async start(): Promise<TestingApp> {
    const mocks = [...this.mocks].map(([name, mock], index) => ({ name, proc: `mock-${index + 1}`, ...mock }));
    @Module({ procs: mocks.map(({ proc, service, handler }) => mockProvider(proc, service, handler)) })
    class Mocks {}
    const roots = [Mocks, this.module].map((type) => internal.rootModule(type));
    const plan = internal.makePlan(roots, { inputs: this.configs, env: process.env, envOverrides: false });
    const logs: LogRecord[] = [];
    const seen: [string, Tvf][] = [];
    const unused = new Set(this.adaptors.keys());
    const app = new internal.ProsaApp(
      plan,
      {
        mainLoopOnly: true,
        providers: this.providers,
        adaptor: ({ name, kind, adaptor }): Recipe | undefined => {
          const targets = [name, adaptor?.type ?? kind.type, kind.type].filter((each) => this.adaptors.has(each));
          for (const target of targets) unused.delete(target);
          return targets.map((target) => this.adaptors.get(target))[0];
        },
        soleProviders: new Map(mocks.map(({ name, proc }) => [name, proc])),
        onDelivery: (service, data): void => void seen.push([service, data.clone()]),
      },
      { write: (record): void => void logs.push(record), close: (): Promise<void> => Promise.resolve() },
    );
    for (const target of unused) {
      const label = typeof target === 'string' ? `"${target}"` : target.name;
      const names = plan.config.instances.map(({ name }) => name).join(', ');
      throw new WiringError(`overrideAdaptor(${label}) matches no processor. There are: ${names}.`);
    }
    await (await app.init()).start();
    return new RecordingApp(app, logs, seen);
  }

  private override(use: (recipe: Recipe) => unknown): Override {
    const using = (recipe: Recipe): this => {
      use(recipe);
      return this;
    };
    return {
      useValue: (useValue) => using({ useValue }),
      useClass: (useClass) => using({ useClass }),
      useFactory: (useFactory, inject) => using({ useFactory, inject }),
    };
  }
}
