import { type Class, ConfigError, readSettings } from '@prosa/core';
import { splitUrl } from './endpoint-url';

type Keys = Record<string, unknown>;

/** The end of such a password would be taken for a parameter, and shown as an unknown one. */
const CUT_PASSWORD = /^\w+:\/\/([^/@:[?&]*:(?!\d+[/,?&])[^@]*[?&].*@|[^@]*[?&][^=]*@|[^/?&]*[?&][^=]*@)/;

export function refuse(message: string, key?: string): never {
  throw new ConfigError([{ key, message }]);
}

/** Settings from a URL with parameters, or from an object with `url` and more of them. Throws a `ConfigError`. */
export function readUrlSettings<T extends object>(given: unknown, typeOf: (url: string) => Class<T>): T {
  const { url: text, ...keys } = (typeof given === 'string' ? { url: given } : Object(given)) as Keys;
  if (typeof text !== 'string') refuse('must be a URL, or an object with url and parameters.');
  if (CUT_PASSWORD.test(text))
    refuse('has a password that runs into its parameters. Percent-encode any / ? # or & in it.');
  const type = typeOf(text);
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

function put(keys: Keys, [key = '', ...rest]: string[], value: string, name: string): void {
  const held = Object.hasOwn(keys, key) ? keys[key] : undefined;
  if (key === '__proto__') refuse('cannot be a name.', name);
  if (held !== undefined && (rest.length === 0 || typeof held !== 'object')) refuse('is given twice. Keep one.', name);
  if (rest.length === 0) keys[key] = value;
  else put((keys[key] = held ?? {}) as Keys, rest, value, name);
}
