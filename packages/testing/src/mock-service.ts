import { type Class, type Handler, Service, type ServiceDefinition, type ServiceRef } from '@prosa/core';

/** A processor class that answers one service with a function. */
export function mockProvider(name: string, service: ServiceRef, handler: Handler<object, object>): Class<object> {
  @Service(service as ServiceDefinition)
  class Mock {
    readonly handle = handler;
  }
  // The processor takes its name from the class.
  return Object.defineProperty(Mock, 'name', { value: name });
}
