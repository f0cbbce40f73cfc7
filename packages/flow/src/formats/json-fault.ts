import { placeIn } from './place';

const SPACE = /[ \t\r\n]*/y;
const SCALAR = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|true|false|null/y;
// eslint-disable-next-line no-control-regex -- a JSON string must escape them
const PLAIN = /[^"\\\x00-\x1f]*/y;
const ESCAPE = /\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/y;

/** Throws the first fault of a JSON text. The native parser's errors quote the text, and often give no place. */
export function refuseJson(text: string): never {
  let at = 0;
  const fail = (cause: string): never => {
    throw new Error(`it is not valid JSON at ${placeIn(text, at)}: ${at < text.length ? cause : 'it breaks off'}`);
  };
  const match = (pattern: RegExp): boolean => {
    pattern.lastIndex = at;
    if (!pattern.test(text)) return false;
    at = pattern.lastIndex;
    return true;
  };
  const take = (character: string): boolean => {
    match(SPACE);
    if (text[at] !== character) return false;
    at++;
    return true;
  };
  const restOfString = (): void => {
    while (match(PLAIN) && text[at] !== '"') {
      if (!match(ESCAPE))
        fail(text[at] === '\\' ? 'an escape is unknown' : 'a string holds a line break or a control character');
    }
    at++;
  };
  const key = (seen: Set<unknown>): void => {
    if (!take('"')) fail('a key in double quotes is expected');
    const start = at - 1;
    restOfString();
    const name: unknown = JSON.parse(text.slice(start, at));
    if (seen.has(name)) throw new Error(`a JSON object has the same key twice, at ${placeIn(text, start)}`);
    seen.add(name);
    if (!take(':')) fail('a colon is expected');
  };
  const value = (): void => {
    const close = take('{') ? '}' : take('[') ? ']' : undefined;
    if (close === undefined) {
      if (take('"')) restOfString();
      else if (!match(SCALAR)) fail('a value is expected');
    } else if (!take(close)) {
      const seen = new Set<unknown>();
      do {
        if (close === '}') key(seen);
        value();
      } while (take(','));
      if (!take(close)) fail(`a comma or ${close} is expected`);
    }
  };
  value();
  match(SPACE);
  return fail('more follows the document');
}
