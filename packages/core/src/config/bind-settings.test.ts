import { inspect } from 'node:util';
import { Transform, Type } from 'class-transformer';
import {
  IsArray,
  IsBoolean,
  IsEnum,
  IsIn,
  IsInt,
  IsOptional,
  IsString,
  Min,
  MinLength,
  ValidateNested,
} from 'class-validator';
import type { Class } from '../class';
import type { ProcKind } from './catalog';
import { ConfigError } from './config-error';
import { Duration } from './duration';
import { loadConfig } from './load-config';
import { ProcSettings } from './proc-settings';

function bind<T extends ProcSettings>(settings: Class<T>, section: object): T {
  const kind: ProcKind = { name: 'p', type: class {}, settings, adaptors: [], defaultAdaptor: undefined };
  const catalog = { kinds: [kind], declared: [{ name: 'p', kind, adaptor: undefined }] };
  return loadConfig(catalog, {
    inputs: [{ p: section }],
    env: {},
    envOverrides: false,
  }).instances[0]?.createSettings() as T;
}

function errorOf(settings: Class<ProcSettings>, section: object): ConfigError {
  try {
    bind(settings, section);
  } catch (error) {
    if (error instanceof ConfigError) return error;
    throw error;
  }
  throw new Error('The section was accepted.');
}

function wrongKeys(settings: Class<ProcSettings>, section: object): (string | undefined)[] {
  return errorOf(settings, section).problems.map(({ key }) => key);
}

class Route {
  @IsString() path!: string;
  @Duration() timeout: number = 100;
}

describe('scalars', () => {
  class Settings extends ProcSettings {
    flag = true;
    code = '';
    count = 0;
    id = 0n;
    @IsOptional() since?: Date;
    @IsOptional() url?: URL;
    @IsIn([1, 'all']) depth: 1 | 'all' = 1;
    @Duration() timeoutSec: number = 0;
  }

  it('take the type of their field', () => {
    const section = {
      flag: 'false',
      code: 7,
      count: '007',
      id: '9223372036854775807',
      since: '2024-01-31',
      depth: 'all',
    };
    expect(bind(Settings, { ...section, url: 'tcp://a:1' })).toMatchObject({
      flag: false,
      code: '7',
      count: 7,
      id: 2n ** 63n - 1n,
      since: new Date('2024-01-31T00:00:00Z'),
      depth: 'all',
      url: { port: '1' },
    });
  });

  it.each([
    ['count', ''],
    ['count', '1,5'],
    ['count', true],
    ['count', NaN],
    ['count', '9007199254740993'],
    ['flag', 'yes'],
    ['flag', 1],
    ['code', ['a']],
    ['since', '2023-02-30'],
    ['url', 'nowhere'],
    ['request_timeout', 1],
    ['threads', 1.5],
    ['start_timeout', '-1s'],
    ['start_timeout', '25d'],
    ['start_timeout', Infinity],
    ['start_timeout', { secs: 1, millis: 1 }],
  ])('refuse %s: %j', (key, value) => {
    expect(wrongKeys(Settings, { [key]: value })).toEqual([`p.${key}`]);
  });

  it('hold durations in milliseconds, whatever a bare number means', () => {
    const section = { timeout_sec: 3, proc_max_restart_period: 2, proc_restart_duration_period: 2 };
    expect(bind(Settings, { ...section, start_timeout: { secs: 1, nanos: 5e8 } })).toMatchObject({
      timeoutSec: 3000,
      procMaxRestartPeriod: 2000,
      procRestartDurationPeriod: 2,
      startTimeout: 1500,
    });
  });
});

describe('nested settings', () => {
  class Settings extends ProcSettings {
    @ValidateNested() @Type(() => Route) main!: Route;
    @IsOptional() @Type(() => Route) spare?: Route;
    @Type(() => Route) routes: Route[] = [];
    @Type(() => Route) named: Record<string, Route> = {};
    @Duration() delays: number[] = [];
    labels: Record<string, unknown> = { kept: 1 };
  }

  it('become instances, in lists and maps too', () => {
    const route = { path: '/', timeout: '1s' };
    const expected = Object.assign(new Route(), { path: '/', timeout: 1000 });
    const settings = bind(Settings, { main: route, routes: [route], named: { 'My-Route': route }, delays: ['1s', 5] });
    expect([settings.main, settings.spare, settings.routes, settings.named, settings.delays]).toStrictEqual([
      expected,
      undefined,
      [expected],
      { 'My-Route': expected },
      [1000, 5],
    ]);
  });

  it('report the required keys of a missing section, an empty one and a list item', () => {
    expect(wrongKeys(Settings, { spare: null, routes: [{ path: '/' }, {}] }).sort()).toEqual([
      'p.main.path',
      'p.routes[1].path',
      'p.spare.path',
    ]);
  });

  it('require a validated list that has no default', () => {
    class Listed extends ProcSettings {
      @ValidateNested({ each: true }) @Type(() => Route) routes!: Route[];
    }
    expect(wrongKeys(Listed, {})).toEqual(['p.routes']);
  });

  it('keep the keys of a free-form map as written, over its default', () => {
    const { labels } = bind(Settings, { main: { path: '/' }, labels: { 'a-B': 1, a_b: 2 } });
    expect(labels).toEqual({ kept: 1, 'a-B': 1, a_b: 2 });
  });

  it('follow a discriminator', () => {
    class Redirect extends Route {
      status = 301;
    }
    const discriminator = { property: 'type', subTypes: [{ name: 'redirect', value: Redirect }] };
    class Routed extends ProcSettings {
      @Type(() => Route, { discriminator }) routes: Route[] = [];
    }
    expect(bind(Routed, { routes: [{ type: 'redirect', path: '/', status: '302' }] }).routes).toStrictEqual([
      Object.assign(new Redirect(), { path: '/', status: 302 }),
    ]);
    expect(wrongKeys(Routed, { routes: [{ type: 'other' }] })).toEqual(['p.routes[0].type']);
  });

  it('may hold their own kind', () => {
    class Chain extends ProcSettings {
      @Type(() => Chain) next?: Chain;
    }
    expect(bind(Chain, { next: { threads: 1 } }).next).toEqual(Object.assign(new Chain(), { threads: 1 }));
  });
});

describe('@Transform', () => {
  class Settings extends ProcSettings {
    @Transform(({ value }: { value: unknown }) => (typeof value === 'string' ? value.split('+') : value))
    parts: string[] = [];
    @Transform(({ value }: { value: number }) => value * 2) doubled: number = 1;
    @Transform(({ value }: { value: string }) => JSON.parse(value) as unknown) parsed?: unknown;
  }

  it('gets the typed value, or else the one written, and never a default', () => {
    expect(bind(Settings, { parts: 'a+b', doubled: '4' })).toMatchObject({ parts: ['a', 'b'], doubled: 8 });
    expect(bind(Settings, {}).doubled).toBe(1);
  });

  it('does not let a wrong type through', () => {
    expect(wrongKeys(Settings, { parts: 5, doubled: 'many' })).toEqual(['p.parts', 'p.doubled']);
  });

  it('has its throw reported without the value', () => {
    const { message } = errorOf(Settings, { parsed: 'hunter2 is a rather long password' });
    expect(message).toContain('p.parsed: cannot be read');
    expect(message).not.toContain('hunter2');
  });
});

it('puts no value in its error, even when a rule asks for it', () => {
  class Settings extends ProcSettings {
    @MinLength(20, { message: '$value is too short' }) password!: string;
    @Min(0) pin: number = 0;
    token = '';
  }
  const error = errorOf(Settings, { password: 'hunter2', pin: 'hunter2', token: 'hunter2' });
  expect(error.problems).toHaveLength(2);
  expect(inspect(error, { depth: null })).not.toContain('hunter2');
});

it('finds types in the rules when there is no decorator metadata, however fields are defined', () => {
  class Bare extends ProcSettings {}
  class Defined extends ProcSettings {
    constructor() {
      super();
      for (const key of ['port', 'code', 'on', 'names', 'mode']) Reflect.set(this, key, undefined);
    }
  }
  for (const type of [Bare, Defined]) {
    IsInt()(type.prototype, 'port');
    MinLength(1)(type.prototype, 'code');
    IsBoolean()(type.prototype, 'on');
    IsArray()(type.prototype, 'names');
    IsString({ each: true })(type.prototype, 'names');
    IsEnum({ One: '1' })(type.prototype, 'mode');
    const settings = bind(type, { port: '80', code: 7, on: 'false', names: [1], mode: 1 });
    expect(settings).toMatchObject({ port: 80, code: '7', on: false, names: ['1'], mode: '1' });
    expect(wrongKeys(type, {})).toHaveLength(5);
  }
});

it('passes functions and foreign objects through, and copies a settings instance', () => {
  class Settings extends ProcSettings {
    @IsOptional() hook?: () => void;
    @IsOptional() key?: Buffer;
  }
  const given = Object.assign(new Settings(), { hook: jest.fn(), key: Buffer.from('a') });
  const settings = bind(Settings, given);
  expect(settings).toEqual(given);
  expect(settings).not.toBe(given);
  expect(settings.key).toBe(given.key);
});

it('refuses text that may be a boolean or a number, for a field of no known type', () => {
  class Bare extends ProcSettings {
    constructor() {
      super();
      // As useDefineForClassFields compiles `live?: boolean`.
      Object.assign(this, { live: undefined });
    }
  }
  expect(bind(Bare, { live: false })).toMatchObject({ live: false });
  for (const live of ['false', '100', '']) expect(() => bind(Bare, { live })).toThrow('live has no known type');
});
