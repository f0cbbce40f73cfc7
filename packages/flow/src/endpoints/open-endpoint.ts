import type { Injector } from '@prosa/core';
import type { EndpointUse, FlowInput, FlowOutput } from './endpoint';
import { kindOf, modeOf, readEndpoint } from './read-endpoint';

/** Opens an endpoint, given as a URL or an object, outside a flow. Its caller receives, acknowledges and closes. */
export async function openInput(
  injector: Injector,
  endpoint: string | object,
  use: Partial<EndpointUse> = {},
): Promise<FlowInput> {
  const settings = readEndpoint(endpoint);
  const mode = use.mode ?? modeOf(settings, 'input');
  const scheme = await injector.create(kindOf(settings.url).type);
  if (scheme.openInput === undefined) throw new TypeError(`${scheme.constructor.name} has inputModes and no openInput`);
  return scheme.openInput(settings, { flow: 'flow', ...use, mode });
}

/** The same for an output. */
export async function openOutput(
  injector: Injector,
  endpoint: string | object,
  use: Partial<EndpointUse> = {},
): Promise<FlowOutput> {
  const settings = readEndpoint(endpoint);
  const mode = use.mode ?? modeOf(settings, 'output');
  const scheme = await injector.create(kindOf(settings.url).type);
  if (scheme.openOutput === undefined)
    throw new TypeError(`${scheme.constructor.name} has outputModes and no openOutput`);
  return scheme.openOutput(settings, { flow: 'flow', ...use, mode });
}
