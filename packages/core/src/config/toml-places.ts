import { MAX_DEPTH, TOO_DEEP } from './limits';
import { refuse } from './report';
import type { SourceText } from './source-text';

export type TomlPath = readonly (string | number)[];

export interface TomlPlace {
  readonly offset: number;
  /** The source of a number, a boolean or a date. */
  readonly text?: string;
}

const BLANK = /(?:\s+|#[^\n]*)*/y;
const KEY = /[\w-]+|"[^"\\]*(?:\\.[^"\\]*)*"|'[^']*'/y;
const STRING = /"""(?:[^"\\]+|\\[^]|""?(?!"))*"{3,5}|'''[^]*?'{3,5}|"[^"\\]*(?:\\.[^"\\]*)*"|'[^']*'/y;
const BARE = /\d{4}-\d\d-\d\d \d[^\s,\]}#]*|[^\s,\]}#]+/y;

export function placeId(path: TomlPath): string {
  return JSON.stringify(path);
}

/** Finds where each value is, which the parser does not tell. The text must have parsed already. */
export function locateToml(source: SourceText, unquote: (quoted: string) => string): Map<string, TomlPlace> {
  const { text } = source;
  const places = new Map<string, TomlPlace>();
  const lastTables = new Map<string, number>();
  let offset = 0;

  function take(pattern: RegExp): string {
    pattern.lastIndex = offset;
    const token = pattern.exec(text)?.[0] ?? '';
    offset += token.length;
    return token;
  }

  function accept(token: string): boolean {
    take(BLANK);
    const found = text.startsWith(token, offset);
    if (found) offset += token.length;
    take(BLANK);
    return found;
  }

  function note(path: TomlPath): void {
    if (path.length > MAX_DEPTH) refuse(source.originAt(offset), TOO_DEEP);
    if (!places.has(placeId(path))) places.set(placeId(path), { offset });
  }

  function dottedKey(parent: TomlPath): TomlPath {
    let path = parent;
    do {
      // A name that passes through an array of tables means its latest table.
      const last = path === parent ? undefined : lastTables.get(placeId(path));
      const token = take(KEY);
      path = [...path, ...(last === undefined ? [] : [last]), /^["']/.test(token) ? unquote(token) : token];
      note(path);
    } while (accept('.'));
    return path;
  }

  function pair(table: TomlPath): void {
    const path = dottedKey(table);
    accept('=');
    value(path);
  }

  function members(close: string, member: (index: number) => void): void {
    for (let index = 0; !accept(close) && offset < text.length; index++) {
      progress(() => member(index));
      accept(',');
    }
  }

  function value(path: TomlPath): void {
    note(path);
    if (accept('[')) members(']', (index) => value([...path, index]));
    else if (accept('{')) members('}', () => pair(path));
    else if (take(STRING) === '') places.set(placeId(path), { offset, text: take(BARE) });
  }

  function header(): TomlPath {
    const repeated = accept('[');
    let path = dottedKey([]);
    if (repeated) {
      const index = (lastTables.get(placeId(path)) ?? -1) + 1;
      lastTables.set(placeId(path), index);
      path = [...path, index];
      note(path);
    }
    accept(repeated ? ']]' : ']');
    return path;
  }

  // Should the parser accept something unknown here, the cost is a less exact line, never an endless loop.
  function progress(step: () => void): void {
    const start = offset;
    step();
    if (offset === start) offset = text.length;
  }

  let table: TomlPath = [];
  for (take(BLANK); offset < text.length; take(BLANK)) {
    progress(() => {
      if (accept('[')) table = header();
      else pair(table);
    });
  }
  return places;
}
