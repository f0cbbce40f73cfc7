import { ConfigError, readSettings, suggest } from '@prosa/core';
import { EndpointSettings, type Mode } from './endpoint-settings';
import { splitUrl } from './endpoint-url';
import { type SchemeKind, schemeNames, schemeOf } from './schemes';

type Keys = Record<string, unknown>;

function refuse(message: string, key?: string): never {
  throw new ConfigError([{ key, message }]);
}

/** The settings of an endpoint, from its URL or from an object with `url` and parameters. Throws a `ConfigError`. */
export function readEndpoint(given: unknown): EndpointSettings {
  if (given instanceof EndpointSettings) return given;
  const { url: text, ...keys } = (typeof given === 'string' ? { url: given } : Object(given)) as Keys;
  if (typeof text !== 'string') refuse('must be a URL, or an object with url and parameters.');
  const type = kindOf(text).settings ?? EndpointSettings;
  const isKnown = (name: string): boolean => {
    try {
      readSettings(type, { [name.split('.')[0] as string]: null });
    } catch (error) {
      return !(error as ConfigError).problems.some(({ message }) => message.startsWith('unknown key'));
    }
    return true;
  };
  const { url, parameters } = splitUrl(text, isKnown);
  const all = structuredClone(keys);
  for (const [name, value] of parameters) {
    put(all, name.startsWith('*') ? ['attributes', name.slice(1)] : name.split('.'), value, name);
  }
  if ('url' in all) refuse('cannot be a parameter. Remove it.', 'url');
  return readSettings(type, { ...all, url });
}

export function kindOf(url: string): SchemeKind {
  const kind = schemeOf(url);
  if (kind !== undefined) return kind;
  const name = /^([a-z][a-z\d+.-]+):/i.exec(url)?.[1];
  if (name === undefined) refuse('needs a scheme, as in file:orders.xml or dir:inbox.');
  return refuse(`has the unknown scheme ${name}. ${suggest(name, schemeNames())}`);
}

function put(keys: Keys, [key = '', ...rest]: string[], value: string, name: string): void {
  const held = Object.hasOwn(keys, key) ? keys[key] : undefined;
  if (key === '__proto__') refuse('cannot be a name.', name);
  if (held !== undefined && (rest.length === 0 || typeof held !== 'object')) refuse('is given twice. Keep one.', name);
  if (rest.length === 0) keys[key] = value;
  else put((keys[key] = held ?? {}) as Keys, rest, value, name);
}

/** The mode of an endpoint in a role. Throws a `ConfigError` if its scheme cannot give it. */
export function modeOf(settings: EndpointSettings, role: 'input' | 'output', byDefault?: Mode): Mode {
  const { names, inputModes = [], outputModes = [], ignoresInputMode } = kindOf(settings.url);
  const modes = role === 'input' ? inputModes : outputModes;
  const [first] = modes;
  if (first === undefined) refuse(`${String(names[0])}: cannot be an ${role}.`);
  const ignored = role === 'output' && ignoresInputMode && settings.mode === 'consumer';
  let mode = (ignored ? undefined : settings.mode) ?? byDefault;
  if (role === 'input' && settings.responderName === 'input' && (mode ?? 'consumer') === 'consumer') mode = 'responder';
  if (role === 'output' && settings.inputDestination !== undefined) mode ??= 'requester';
  if (mode === undefined || modes.includes(mode)) return mode ?? first;
  return refuse(`${String(names[0])}: cannot be a ${mode} as an ${role}. Use one of: ${modes.join(', ')}.`, 'mode');
}
