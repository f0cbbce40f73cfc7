import { suggest } from '@prosa/core';
import { EndpointSettings, type Mode } from './endpoint-settings';
import { type SchemeKind, schemeNames, schemeOf } from './schemes';
import { readUrlSettings, refuse } from './url-settings';

/** The settings of an endpoint, from its URL or from an object with `url` and parameters. Throws a `ConfigError`. */
export function readEndpoint(given: unknown): EndpointSettings {
  if (given instanceof EndpointSettings) return given;
  return readUrlSettings(given, (url) => kindOf(url).settings ?? EndpointSettings);
}

export function kindOf(url: string): SchemeKind {
  const kind = schemeOf(url);
  if (kind !== undefined) return kind;
  const name = /^([a-z][a-z\d+.-]+):/i.exec(url)?.[1];
  if (name === undefined) refuse('needs a scheme, as in file:orders.xml or dir:inbox.');
  if (name.toLowerCase() === 'mqm')
    refuse('mqm: (IBM MQ) is not supported. Use amqp://host/QUEUE, which is RabbitMQ: see docs/brokers.md.');
  return refuse(`has the unknown scheme ${name}. ${suggest(name, schemeNames())}`);
}

/** The mode of an endpoint in a role. Throws a `ConfigError` if its scheme cannot give it. */
export function modeOf(settings: EndpointSettings, role: 'input' | 'output', byDefault?: Mode): Mode {
  const { names, inputModes = [], outputModes = [], ignoresInputMode, needsInputMode } = kindOf(settings.url);
  const modes = role === 'input' ? inputModes : outputModes;
  const [first] = modes;
  if (first === undefined) refuse(`${String(names[0])}: cannot be an ${role}.`);
  const ignored = role === 'output' && ignoresInputMode && settings.mode === 'consumer';
  let mode = (ignored ? undefined : settings.mode) ?? byDefault;
  if (role === 'input' && settings.responderName === 'input' && (mode ?? 'consumer') === 'consumer') mode = 'responder';
  if (role === 'output' && settings.inputDestination !== undefined) mode ??= 'requester';
  if (role === 'input' && needsInputMode && mode === undefined)
    refuse(
      `${String(names[0])}: cannot be read without consuming. Add mode=input, or one of: ${modes.join(', ')}.`,
      'mode',
    );
  if (mode === undefined || modes.includes(mode)) return mode ?? first;
  return refuse(`${String(names[0])}: cannot be a ${mode} as an ${role}. Use one of: ${modes.join(', ')}.`, 'mode');
}
