import { ConfigError } from '@prosa/core';

/** A URL, cut into its place and its parameters. */
export interface EndpointUrl {
  readonly url: string;
  readonly parameters: [name: string, value: string][];
}

const NAMED = /[/&](\*?[A-Za-z_][\w.-]*)=/g;

/**
 * Parameters start at the first `?`, at an `&name=`, or at a `/name=` whose name is known: a folder may be called
 * `year=2024`. Between them, `?` is as good as `&`.
 */
export function splitUrl(text: string, isKnown: (name: string) => boolean): EndpointUrl {
  const question = text.includes('?') ? text.indexOf('?') : text.length;
  const first = [...text.slice(0, question).matchAll(NAMED)].find(
    ([whole, name = '']) => whole.startsWith('&') || name.startsWith('*') || isKnown(name),
  );
  const end = first?.index ?? question;
  const written = text
    .slice(end + 1)
    .split(/[?&]/)
    .filter((part) => part !== '');
  return { url: text.slice(0, end), parameters: written.map(readParameter) };
}

function readParameter(part: string): [string, string] {
  const equals = part.indexOf('=');
  // A name alone is a switch.
  if (equals < 0) return [decode(part, part), 'true'];
  const name = part.slice(0, equals);
  return [decode(name, name), decode(part.slice(equals + 1), name)];
}

/** A `+` stays one, as in a time zone. */
function decode(text: string, key: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw new ConfigError([{ key, message: 'has a % that starts no escape of UTF-8. Write %25 for the character.' }]);
  }
}
