/** Where a value was written. */
export interface Origin {
  /** A path as the user gave it, a variable's name, a flag, or "config object". */
  readonly source: string;
  readonly line?: number;
  /** The absolute folder of the file, against which its relative paths resolve. */
  readonly folder?: string;
}

export interface ScalarNode {
  readonly kind: 'scalar';
  readonly origin: Origin;
  /** As written, so that `007` and a 19-digit integer are whole when the field's type is known. */
  readonly text: string;
  /** What a field of no known type receives. */
  readonly value: string | number | bigint | boolean;
  /** Set once `${VAR}` may no longer be replaced in it. */
  readonly final?: boolean;
}

export interface MapEntry {
  readonly key: string;
  /** The place of the key, which may be some lines above its value. */
  readonly origin: Origin;
  readonly node: ConfigNode;
  /** Came through a YAML merge key, so another spelling of the key may override it. */
  readonly inherited?: boolean;
}

/** Entries are a list, so that no key (`__proto__` included) means anything to JavaScript. */
export interface MapNode {
  readonly kind: 'map';
  readonly origin: Origin;
  readonly entries: readonly MapEntry[];
}

/** Configuration from any source, before it has types. Plain data, but for what `opaque` holds. */
export type ConfigNode =
  | ScalarNode
  | MapNode
  | { readonly kind: 'list'; readonly origin: Origin; readonly items: readonly ConfigNode[] }
  | { readonly kind: 'empty'; readonly origin: Origin }
  /** A function or class instance given in code. */
  | { readonly kind: 'opaque'; readonly origin: Origin; readonly value: unknown }
  /** Already reported, so later steps say nothing more about it. */
  | { readonly kind: 'invalid'; readonly origin: Origin };

const DECIMAL = /^-?(0|[1-9]\d*)(\.\d+)?$/;
const EXACT_DIGITS = 15;

/** Text that was quoted, and so is a string. */
export function textNode(text: string, origin: Origin): ScalarNode {
  return { kind: 'scalar', origin, text, value: text };
}

/** Text that was not quoted. It counts as a number only where that loses no digit. */
export function bareNode(text: string, origin: Origin): ScalarNode {
  if (/^(true|false)$/i.test(text)) return { kind: 'scalar', origin, text, value: text.toLowerCase() === 'true' };
  const exact = DECIMAL.test(text) && (text.replace(/\D/g, '').length <= EXACT_DIGITS || String(Number(text)) === text);
  const safe = exact && Math.abs(Number(text)) <= Number.MAX_SAFE_INTEGER;
  return { kind: 'scalar', origin, text, value: safe ? Number(text) : text };
}

export function entryOf(node: ConfigNode | undefined, key: string): MapEntry | undefined {
  return node?.kind === 'map' ? node.entries.find((entry) => entry.key === key) : undefined;
}

/** Maps merge key by key; anything else replaces. An empty section leaves an earlier one as it was. */
export function mergeNodes(base: ConfigNode | undefined, over: ConfigNode): ConfigNode {
  if (base?.kind !== 'map') return over;
  if (over.kind === 'empty') return base;
  if (over.kind !== 'map') return over;
  const entries = new Map(base.entries.map((entry) => [entry.key, entry]));
  for (const entry of over.entries) {
    const earlier = entries.get(entry.key);
    const node = mergeNodes(earlier?.node, entry.node);
    // A missing key is best reported at the section in the file, not at a variable that touched it.
    const origin = node.kind === 'map' && earlier?.origin.line !== undefined ? earlier.origin : entry.origin;
    entries.set(entry.key, { key: entry.key, origin, node });
  }
  return { ...base, entries: [...entries.values()] };
}

/** A map that holds one node, at the end of a path of keys. */
export function nestNode(path: readonly string[], node: ConfigNode): ConfigNode {
  const { origin } = node;
  return path.reduceRight<ConfigNode>(
    (inner, key) => ({ kind: 'map', origin, entries: [{ key, origin, node: inner }] }),
    node,
  );
}
