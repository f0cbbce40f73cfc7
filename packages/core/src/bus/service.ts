import { type Tvf, TypedTvf } from '@prosa/tvf';
import { type Payload, payloadOf, RAW_PAYLOAD } from './payload';

/** A service with typed messages. Make one with `defineService`. */
export interface ServiceDefinition<Request extends object = object, Response extends object = object> {
  readonly name: string;
  readonly request: new () => Request;
  readonly response: new () => Response;
  readonly idempotent: boolean;
}

/** A service, by name (its data is `Tvf`) or by definition. */
export type ServiceRef = string | ServiceDefinition;

/** What a service takes. */
export type RequestOf<S> = S extends ServiceDefinition<infer Request> ? TvfOr<Request> : Tvf;

/** What a service gives. */
export type ResponseOf<S> = S extends ServiceDefinition<object, infer Response> ? TvfOr<Response> : Tvf;

/** A service defined with a TVF class takes and gives any `Tvf`. */
export type TvfOr<T> = T extends Tvf ? Tvf : T;

export interface ServiceOptions {
  /** Running a request twice does no harm, so `retries` may repeat one that may have run. Default false. */
  idempotent?: boolean;
}

/** How the two messages of a service turn into TVF and back. */
export interface Payloads {
  readonly request: Payload;
  readonly response: Payload;
}

const PAYLOADS = Symbol.for('prosa.payloads');
const RAW: Payloads = { request: RAW_PAYLOAD, response: RAW_PAYLOAD };
/** The latest definition of each name. Threads load the same files, so one can name a definition to another. */
const defined = new Map<string, ServiceDefinition>();

/**
 * Names a service and its two messages: classes with `@Tag` fields, or a TVF class for a message with no contract.
 */
export function defineService<Request extends object, Response extends object>(
  name: string,
  request: new () => Request,
  response: new () => Response,
  options: ServiceOptions = {},
): ServiceDefinition<Request, Response> {
  checkService(name);
  const payloads: Payloads = {
    request: payloadOf(request, `the request of ${name}`),
    response: payloadOf(response, `the response of ${name}`),
  };
  const definition = { name, request, response, idempotent: options.idempotent ?? false };
  defined.set(name, Object.freeze(Object.defineProperty(definition, PAYLOADS, { value: payloads })));
  return definition;
}

/** This thread's copy of a definition that another thread serves, or else one with no contracts. */
export function definitionNamed(name: string, idempotent: boolean): ServiceDefinition {
  const known = defined.get(name);
  return known?.idempotent === idempotent ? known : defineService(name, TypedTvf, TypedTvf, { idempotent });
}

export function isService(value: unknown): value is ServiceRef {
  return typeof value === 'string' ? value !== '' : typeof value === 'object' && value !== null && PAYLOADS in value;
}

export function checkService(value: unknown): asserts value is ServiceRef {
  if (isService(value)) return;
  const hint = value === undefined ? ' It is undefined: look for a circular import.' : '';
  throw new TypeError(`A service is a name that is not empty, or the result of defineService.${hint}`);
}

export function nameOf(service: ServiceRef): string {
  return typeof service === 'string' ? service : service.name;
}

export function payloadsOf(service: ServiceRef): Payloads {
  return typeof service === 'string' ? RAW : (service as ServiceDefinition & { [PAYLOADS]: Payloads })[PAYLOADS];
}
