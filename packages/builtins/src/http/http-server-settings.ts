import { Checked, Duration, ListenerSettings, ProcSettings } from '@prosa/core';
import { Type } from 'class-transformer';
import { IsInt, IsNotEmpty, IsOptional, IsPositive, IsString, Max, Min } from 'class-validator';
import { IsMethod } from './methods';

const PATH = /^(?:\/(?:[\w.~@+=,-]+|:\w+))*\/?$/;

function checkPath(path: unknown): string | undefined {
  if (typeof path !== 'string' || path === '' || !PATH.test(path)) {
    return 'must be like /payments or /payments/:id, with no query, space or wildcard';
  }
  const names = path.match(/:\w+/g) ?? [];
  return new Set(names).size < names.length ? 'has two parameters of one name. Rename one' : undefined;
}

function checkRoutes(routes: readonly (Partial<HttpRoute> | undefined)[]): string | undefined {
  if (routes.length === 0) return 'needs a route, such as { path: /echo, service: ECHO }';
  const seen = new Map<string, number>();
  for (const [index, route] of routes.entries()) {
    if (route?.path === undefined) continue;
    const pattern = `${String(route.method)} ${route.path.replace(/:\w+/g, ':')}`;
    const first = seen.get(pattern);
    if (first !== undefined) return `has the same method and path at [${first}] and [${index}]. Remove one`;
    seen.set(pattern, index);
  }
  return undefined;
}

/** Sends the requests for one method and path to a service. */
export class HttpRoute {
  /** GET, POST, PUT, PATCH or DELETE. Default POST. */
  @IsMethod() method: string = 'POST';

  /** Such as `/payments`. A segment `:name` matches any text, and gives it to the property or tag of that name. */
  @Checked(checkPath) path!: string;

  /** Required. */
  @IsString() @IsNotEmpty() service!: string;

  /** Milliseconds for the service to answer. Default: the server's `timeout`. */
  @IsOptional() @Duration() @IsPositive() timeout?: number;
}

export class HttpServerSettings extends ProcSettings {
  /** Required. */
  listener: ListenerSettings = new ListenerSettings();

  /** At least one. */
  @Type(() => HttpRoute) @Checked(checkRoutes) routes: HttpRoute[] = [];

  /** Milliseconds for a service to answer, where its route sets none. Default: the application's `request_timeout`. */
  @IsOptional() @Duration() @IsPositive() timeout?: number;

  /** Bytes in a request's body at most. A larger one gets 413. Default 1 MiB. */
  @IsInt() @Min(1) @Max(2 ** 28) maxBody: number = 2 ** 20;

  /** Milliseconds for a client to send a whole request, headers and body. A slower one gets 408. Default 30 s. */
  @Duration() @IsPositive() readTimeout: number = 30_000;

  /**
   * Milliseconds after which a connection is closed if it carries no request, or if its client does not read. Default
   * 72 s, so that a load balancer with the usual 60 s closes first.
   */
  @Duration() @IsPositive() idleTimeout: number = 72_000;
}
