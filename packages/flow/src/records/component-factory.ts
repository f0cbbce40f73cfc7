import {
  type Class,
  Component,
  ConfigError,
  type ConfigProblem,
  type Injector,
  Logger,
  Main,
  ProcContext,
  type RequestOptions,
  type ServiceRef,
  WiringError,
} from '@prosa/core';
import { prepareRequest } from '../engine/script-request';
import { findKind, requireKind, unknownKind } from './catalog';
import type { ProcessContext, RecordProcessorHooks } from './components';
import { type Configuration, problemsOf, propertiesOf } from './configuration';
import { type ConfiguredProcessor, startProcessor } from './configured-processor';

/** A step of a job, in code. */
export interface ProcessorDefinition {
  readonly processor?: string;
  /** A name, as a job writes it, or the class. */
  readonly component: string | Class<RecordProcessorHooks>;
  readonly type?: string;
  readonly documentation?: string;
  readonly configuration?: Readonly<Record<string, string | number | boolean>>;
}

/** What a processor gets from the application around it. */
export interface Surroundings extends Pick<ProcessContext, 'logger' | 'request'> {
  create(type: Class<RecordProcessorHooks>): RecordProcessorHooks | Promise<RecordProcessorHooks>;
}

@Component()
class Caller {
  constructor(
    readonly ctx: ProcContext,
    readonly main: Main,
  ) {}
}

class ConsoleLogger extends Logger {
  isEnabled(level: string): boolean {
    return level !== 'trace' && level !== 'debug';
  }

  log(level: string, message: unknown, details?: unknown): void {
    if (this.isEnabled(level)) console.error(message, details ?? '');
  }
}

const NO_APPLICATION: Surroundings = {
  logger: new ConsoleLogger(),
  request: () =>
    Promise.reject(new WiringError('A request needs an application. Give ComponentFactory.create an Injector.')),
  create(type): RecordProcessorHooks {
    if (type.length > 0)
      throw new WiringError(`${type.name} injects something. Give ComponentFactory.create an Injector.`);
    return new (type as new () => RecordProcessorHooks)();
  },
};

const textsOf = ({ configuration = {} }: ProcessorDefinition): Configuration =>
  Object.fromEntries(Object.entries(configuration).map(([key, value]) => [key, String(value)]));

/** It takes the configuration as sound. */
export async function configure(definition: ProcessorDefinition, around: Surroundings): Promise<ConfiguredProcessor> {
  const kind = requireKind('processor', definition.component);
  const { logger, request } = around;
  const context = {
    ...propertiesOf(kind, textsOf(definition)),
    name: definition.processor ?? kind.name,
    logger,
    request,
  };
  return startProcessor(kind, await around.create(kind.type), context);
}

/** Makes record processors in code. */
export const ComponentFactory = {
  /** Every mistake in a definition. */
  validate(definition: ProcessorDefinition): ConfigProblem[] {
    const kind = findKind('processor', definition.component);
    return kind
      ? problemsOf(kind, textsOf(definition))
      : [{ key: 'component', message: unknownKind('processor', definition.component) }];
  },

  /**
   * Rejects with a `ConfigError` that holds every mistake. A processor that injects something or calls a service needs
   * the `Injector` of a running `@Proc`.
   */
  async create(definition: ProcessorDefinition, injector?: Injector): Promise<ConfiguredProcessor> {
    const problems = ComponentFactory.validate(definition);
    if (problems.length > 0) throw new ConfigError(problems);
    if (injector === undefined) return configure(definition, NO_APPLICATION);
    const caller = await injector.create(Caller);
    const request = async (service: ServiceRef, data: unknown, options?: RequestOptions): Promise<unknown> =>
      prepareRequest(caller, service, data, options)();
    return configure(definition, {
      logger: caller.ctx.logger,
      request: request as ProcessContext['request'],
      create: (type) => injector.create(type),
    });
  },
};
