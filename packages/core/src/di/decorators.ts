import 'reflect-metadata';
import type { TvfClass, TvfFilter } from '@prosa/tvf';
import type { RequestMsg } from '../bus/messages';
import { checkService, type RequestOf, type ResponseOf, type ServiceDefinition, type ServiceRef } from '../bus/service';
import type { Class } from '../class';
import type { ProcSettings } from '../config/proc-settings';
import { callerFile } from './caller-file';
import type { Provider, Token } from './provider';
import { WiringError } from './wiring-error';

/** An entry of a module's `procs`: a class, run under its own name, or a named instance of one. */
export type ProcEntry = Class<object> | { name?: string; proc: Class<object>; adaptor?: Class<object> };

export interface ModuleMetadata {
  imports?: readonly Class[];
  /** Injectables. A `@Proc` or `@Adaptor` class here is only made available, by name, to the configuration. */
  providers?: readonly Provider[];
  /** The processors to start. */
  procs?: readonly ProcEntry[];
  /** Typed services that no local provider brings, for lookup by name. */
  contracts?: readonly ServiceDefinition[];
  /** The class of the messages that the framework makes. Default `TypedTvf`. */
  tvf?: TvfClass;
  /** Masks every message that is logged. The filters of all modules apply. */
  tvfFilter?: TvfFilter;
}

export interface ProcMetadata {
  /** What a section writes after `proc:`, and the name of an instance that is given no other. */
  name: string;
  settings?: Class<ProcSettings>;
  /** The class name of the default adaptor. A name, because the two classes would otherwise import each other. */
  adaptor?: string;
  /**
   * A second processor to start beside each instance, in `count` worker threads, if that is above 0. It is named
   * `NAME-workers`, and gets the same settings. Services named `NAME/...` are theirs alone, and stay through a drain.
   */
  workers?: { proc: Class<object>; count(settings: ProcSettings): number };
  /** Whether it reads `Control`'s metrics and problems, which are then kept whatever `observability` says. */
  watches?: boolean;
}

export interface AdaptorMetadata<Settings extends object = object> {
  /** The processor that it adapts. */
  for: Class<object>;
  /** Read from the files at `adaptor_config_path`, overlaid by `adaptor_config`. */
  settings?: Class<Settings>;
  /**
   * Gives a filter for every message that the application logs, in any thread. It is called for each instance that uses
   * this adaptor or a subclass of it.
   */
  tvfFilter?(settings: Settings): TvfFilter;
}

/** A class that answers a service. */
export interface ServiceHandler<Request, Response> {
  handle: (request: Request, msg: RequestMsg<Request, Response>) => Response | PromiseLike<Response>;
}

/** What the decorators record, each under a key that other copies of this package share. */
interface Records {
  module: ModuleMetadata;
  proc: ProcMetadata;
  adaptor: AdaptorMetadata;
  /** On a processor: the adaptors written for it. */
  adaptors: Class<object>[];
  service: ServiceRef;
  component: true;
  /** By parameter. */
  injections: Map<number, Token | undefined>;
  /** The file in which the class was decorated. */
  file: string | undefined;
}

/** Stands for the adaptor that an instance has chosen. */
export const ADAPTOR = Symbol.for('prosa.chosen-adaptor');

export function recorded<K extends keyof Records>(key: K, target: unknown): Records[K] | undefined {
  if (typeof target !== 'function') return undefined;
  return Reflect.getOwnMetadata(`prosa:${key}`, target) as Records[K] | undefined;
}

function record<K extends keyof Records>(key: K, target: unknown, value: Records[K]): void {
  if (typeof target !== 'function') {
    throw new WiringError('ProSA decorators go on classes and constructor parameters, with experimentalDecorators on.');
  }
  Reflect.defineMetadata(`prosa:${key}`, value, target);
}

/** Groups providers and processors. Every provider is visible to the whole application. */
export function Module(metadata: ModuleMetadata): (target: Class) => void {
  const file = callerFile(Module);
  return (target) => {
    record('module', target, metadata);
    record('file', target, file);
  };
}

/** Declares a processor. It may have `onStart()`, `run()` and `onStop()`. */
export function Proc(metadata: ProcMetadata): (target: Class<object>) => void {
  const file = callerFile(Proc);
  return (target) => {
    if (!metadata.name) throw new WiringError(`@Proc on ${target.name} needs a name.`);
    record('proc', target, metadata);
    record('file', target, file);
  };
}

/** Declares an adaptor for a processor. It may have `init()` and `terminate()`. */
export function Adaptor<Settings extends object = object>(
  metadata: AdaptorMetadata<Settings>,
): (target: Class<object>) => void {
  const file = callerFile(Adaptor);
  return (target) => {
    if (recorded('proc', metadata.for) === undefined) {
      throw new WiringError(
        `@Adaptor on ${target.name}: "for" is not a @Proc class. Define the processor first; ` +
          'if the two files import each other, make the processor use `import type`.',
      );
    }
    record('adaptor', target, metadata);
    record('file', target, file);
    record('adaptors', metadata.for, [...(recorded('adaptors', metadata.for) ?? []), target]);
  };
}

/** Marks a plain injectable: one instance for each application and thread. */
export function Service(): (target: Class) => void;
/** Marks an injectable whose `handle` answers a service, as a processor named after the class in kebab case. */
export function Service<S extends ServiceRef>(
  service: S,
): (target: Class<ServiceHandler<RequestOf<S>, ResponseOf<S>>>) => void;
export function Service(...args: [] | [ServiceRef]): (target: Class) => void {
  // Being decorated is all that a plain injectable needs: it makes the compiler emit the constructor's types.
  if (args.length === 0) return () => undefined;
  const [service] = args;
  checkService(service);
  const file = callerFile(Service);
  return (target) => {
    record('service', target, service);
    record('file', target, file);
  };
}

/** Marks a class that processors make with `Injector`. In `providers` it is not made a singleton. */
export function Component(): (target: Class<object>) => void {
  return (target) => record('component', target, true);
}

/** Says what to inject into a constructor parameter, where its type cannot. */
export function Inject(token: Token): ParameterDecorator {
  return (target, _property, index) => {
    record('injections', target, new Map(recorded('injections', target)).set(index, token));
  };
}

/** Injects the adaptor that this instance of the processor has chosen. */
export function InjectAdaptor(): ParameterDecorator {
  return Inject(ADAPTOR);
}
