import { DEEPEST, type Holder, LAYOUT, scalarText, SPELLING, tooDeep } from './data';
import { TEXT } from './xml-reader';

const ESCAPES: Record<string, string> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  '\r': '&#13;',
  '\n': '&#10;',
  '\t': '&#9;',
};
// eslint-disable-next-line no-control-regex -- these are what XML 1.0 forbids
const FORBIDDEN = /[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff\p{Cs}]/u;
const NAME_START =
  'A-Za-z_:\\u00c0-\\u00d6\\u00d8-\\u00f6\\u00f8-\\u02ff\\u0370-\\u037d\\u037f-\\u1fff\\u200c-\\u200d\\u2070-\\u218f\\u2c00-\\u2fef\\u3001-\\ud7ff\\uf900-\\ufdcf\\ufdf0-\\ufffd\\u{10000}-\\u{effff}';
const NOT_IN_NAME = new RegExp(`^[^${NAME_START}]|[^\\u0300-\\u036f${NAME_START}\\d.\\u00b7\\u203f\\u2040-]`, 'gu');

type Child = [name: string, value: unknown, spelling: string | undefined];

/** Data with one key that holds an element has that as its root. Any other data goes inside `root`. */
export function stringifyXml(data: unknown, root: string, indent = 0): string {
  const [only, ...others] = scalarText(data) === undefined && !Array.isArray(data) ? Object.keys(data as object) : [];
  const holder = data as Holder;
  const rooted = only !== undefined && others.length === 0 && !/^[@#]/.test(only) && !Array.isArray(holder[only]);
  return element(
    rooted ? [only, holder[only], holder[SPELLING]?.[only]] : [root, data, undefined],
    ' '.repeat(indent),
    0,
  );
}

function escape(text: string, special: RegExp): string {
  if (FORBIDDEN.test(text)) throw new Error('it holds a control character, which XML cannot');
  return text.replace(special, (character) => ESCAPES[character] ?? character);
}

/** What a name cannot hold is written as .NET and SQL/XML write it: a space is `_x0020_`. */
function nameOf(key: string): string {
  return (
    key.replace(
      NOT_IN_NAME,
      (character) => `_x${(character.codePointAt(0) ?? 0).toString(16).toUpperCase().padStart(4, '0')}_`,
    ) || '_'
  );
}

function childrenOf(holder: Holder): Child[] {
  const itemsOf = (name: string, list: unknown[]): Child[] =>
    list.map((item, index) => [name, item, (list as unknown as Holder)[SPELLING]?.[index]]);
  if (Array.isArray(holder)) return itemsOf('item', holder);
  const taken = new Set<string>();
  const byName = new Map<string, Child[]>();
  for (const [name, value] of Object.entries(holder)) {
    if (value === undefined) continue;
    const written = name.startsWith('@') ? `@${nameOf(name.slice(1))}` : name === TEXT ? name : nameOf(name);
    if (taken.has(written)) throw new Error(`two keys would get the XML name ${written}`);
    taken.add(written);
    byName.set(
      name,
      Array.isArray(value) && !name.startsWith('@')
        ? itemsOf(name, value).reverse()
        : [[name, value, holder[SPELLING]?.[name]]],
    );
  }
  const laid = (holder[LAYOUT] ?? [])
    .map((name): Child | undefined => (name.trim() === '' ? [TEXT, name, undefined] : byName.get(name)?.pop()))
    .filter((child) => child !== undefined);
  return [...laid, ...[...byName.values()].flatMap((rest) => rest.reverse())];
}

function element([key, value, spelling]: Child, step: string, depth: number): string {
  if (depth > DEEPEST) throw tooDeep(DEEPEST);
  const text = scalarText(value, spelling);
  const children = text === undefined ? childrenOf(value as Holder) : [[TEXT, text, undefined] satisfies Child];
  const inner = children.some(([name]) => name === TEXT) ? '' : step;
  const margin = inner && `\n${inner.repeat(depth)}`;
  let [attributes, content] = ['', ''];
  for (const child of children) {
    const [name] = child;
    if (name !== TEXT && !name.startsWith('@')) {
      content += margin + inner + element(child, inner, depth + 1);
      continue;
    }
    const part = scalarText(child[1], child[2]);
    if (part === undefined) throw new Error(`${name} must be text, not an object or a list`);
    if (name === TEXT) content += escape(part, /[&<>\r]/g);
    else attributes += ` ${nameOf(name.slice(1))}="${escape(part, /[&<"\r\n\t]/g)}"`;
  }
  const name = nameOf(key);
  return content === '' ? `<${name}${attributes}/>` : `<${name}${attributes}>${content}${margin}</${name}>`;
}
