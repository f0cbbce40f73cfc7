import type * as Saxes from 'saxes';
import { type Holder, LAYOUT, put, tooDeep } from './data';

export const TEXT = '#text';

interface Open {
  readonly attributes: Record<string, string>;
  readonly children: [name: string, value: unknown][];
}

/** An object with the root as its one key. Entities that a DTD declares are errors, so none is ever fetched or expanded. */
export function parseXml(text: string, maxDepth: number): Holder {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- most flows read no XML
  const parser = new (require('saxes') as typeof Saxes).SaxesParser();
  const document = text.trimStart();
  const skipped = text.slice(0, text.length - document.length).split('\n').length - 1;
  const stack: Open[] = [{ attributes: {}, children: [] }];
  const addText = (more: string): void => {
    const { children } = stack.at(-1) as Open;
    const last = children.at(-1);
    if (last?.[0] === TEXT) last[1] = (last[1] as string) + more;
    else children.push([TEXT, more]);
  };
  parser.on('text', addText);
  parser.on('cdata', addText);
  parser.on('opentag', ({ attributes }) => {
    if (stack.push({ attributes, children: [] }) > maxDepth + 1) throw tooDeep(maxDepth);
  });
  parser.on('closetag', ({ name }) => {
    const value = valueOf(stack.pop() as Open);
    stack.at(-1)?.children.push([name, value]);
  });
  parser.on('error', ({ message }) => {
    const reason = message.replace(/^\d+:\d+: /, '').replace(/\.$/, '');
    throw new Error(`it is not valid XML at line ${parser.line + skipped}, column ${parser.column}: ${reason}`);
  });
  parser.write(document).close();
  return valueOf({ attributes: {}, children: (stack[0] as Open).children.filter(([name]) => name !== TEXT) }) as Holder;
}

function valueOf({ attributes, children }: Open): Holder | string {
  const names = Object.keys(attributes);
  const onlyText = children.every(([name]) => name === TEXT);
  if (onlyText && names.length === 0) return (children[0]?.[1] as string | undefined) ?? '';
  const isText =
    onlyText ||
    attributes['xml:space'] === 'preserve' ||
    children.some(([name, value]) => name === TEXT && /[^ \t\r\n]/.test(value as string));
  // White space between elements is indentation, unless there is text among them.
  const kept = isText ? children : children.filter(([name]) => name !== TEXT);
  const element: Holder = {};
  for (const name of names) element[`@${name}`] = attributes[name];
  let interleaved = false;
  for (const [index, [name, value]] of kept.entries()) {
    const held = Object.hasOwn(element, name) ? element[name] : undefined;
    interleaved ||= held !== undefined && kept[index - 1]?.[0] !== name;
    if (Array.isArray(held)) held.push(value);
    else put(element, name, held === undefined ? value : [held, value]);
  }
  // Within a line it may part two words, as in <b>a</b> <i>b</i>, so it is written back to XML.
  const spaced =
    kept.length < children.length &&
    !children.some(([name, value]) => name === TEXT && (value as string).includes('\n'));
  const order = spaced
    ? children.map(([name, value]) => (name === TEXT ? (value as string) : name))
    : kept.map(([name]) => name);
  if (spaced || interleaved) element[LAYOUT] = [...names.map((name) => `@${name}`), ...order];
  return element;
}
