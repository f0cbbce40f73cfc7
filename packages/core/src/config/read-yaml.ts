import { isAlias, isMap, isScalar, isSeq, parseDocument } from 'yaml';
import type { ParsedNode, Scalar, YAMLError, YAMLMap } from 'yaml';
import { bareNode, textNode, type ConfigNode, type MapEntry, type Origin } from './config-node';
import { MAX_DEPTH, MAX_VALUES, TOO_DEEP } from './limits';
import { refuse } from './report';
import { lookalikeIn, type SourceText } from './source-text';

const STANDARD_TAG = /^tag:yaml\.org,2002:(str|int|float|bool|null|map|seq|merge|timestamp)$/;

// A plain scalar with these at its edge, or after a colon, was meant as quoted text or as structure.
const MISTYPED = /^[‘’‚“”„«»\u2010-\u2015\u2212]|(^|:|^-)[^\S \t\n]|[^\S \t\n](#|$)|[\u00ad\u200b\u2060\ufeff]/;

const CAUSES: Partial<Record<YAMLError['code'], string>> = {
  TAB_AS_INDENT: 'is indented with a tab, which YAML forbids. Indent with spaces.',
  MULTIPLE_DOCS: 'starts a second YAML document. Keep one to a file.',
  RESOURCE_EXHAUSTION: TOO_DEEP,
  BAD_DQ_ESCAPE: 'has an unknown escape in double quotes. Use single quotes to keep backslashes.',
  BLOCK_AS_IMPLICIT_KEY: 'is not valid YAML. Check the indentation, and quote a value that holds ": ".',
};

export function readYaml(source: SourceText): ConfigNode {
  // The failsafe schema leaves every scalar as text.
  const document = parseDocument(source.text, { schema: 'failsafe', uniqueKeys: false, prettyErrors: false });
  const [error] = document.errors;
  if (error) refuseSyntax(source, error);
  return new YamlReader(source).read(document.contents, source.originAt(0), 0);
}

function refuseSyntax(source: SourceText, error: YAMLError): never {
  const indent = /^[ \t]*[^\S \t\n]/m.exec(source.text);
  if (indent) source.refuseLine(source.lineAt(indent.index), 'is not valid YAML.');
  if (source.text.startsWith('${', error.pos[0] - 1)) {
    refuse(source.originAt(error.pos[0]), "has a variable inside [ ] or { }, where YAML needs quotes: ['${NAME}'].");
  }
  // What follows a colon in the parser's messages is quoted from the file.
  const cause = CAUSES[error.code] ?? `is not valid YAML: ${error.message.replace(/(?<=\S): .*/s, '')}.`;
  return source.refuseLine(source.lineAt(error.pos[0]), cause);
}

class YamlReader {
  private readonly anchors = new Map<string, { node: ConfigNode; values: number; height: number }>();
  private values = 0;
  private deepest = 0;

  constructor(private readonly source: SourceText) {}

  read(yaml: ParsedNode | null, parent: Origin, depth: number): ConfigNode {
    if (yaml === null) return { kind: 'empty', origin: parent };
    const origin = this.source.originAt(yaml.range[0]);
    if (isAlias(yaml)) {
      const anchor = this.anchors.get(yaml.source);
      if (!anchor) refuse(origin, 'has an alias with no finished anchor before it. Quote a value that starts with *.');
      this.count(origin, anchor.values, depth + anchor.height);
      return anchor.node;
    }
    if (yaml.tag !== undefined && !STANDARD_TAG.test(yaml.tag)) {
      refuse(origin, 'has a YAML tag that is not supported. Quote a value that starts with !.');
    }

    const { values, deepest } = this;
    this.deepest = 0;
    this.count(origin, 1, depth);
    let node: ConfigNode;
    if (isMap(yaml)) node = { kind: 'map', origin, entries: this.entries(yaml, origin, depth + 1) };
    else if (!isSeq(yaml)) node = this.scalar(yaml, origin);
    else node = { kind: 'list', origin, items: yaml.items.map((item) => this.read(item, origin, depth + 1)) };
    if (yaml.anchor)
      this.anchors.set(yaml.anchor, { node, values: this.values - values, height: this.deepest - depth });
    this.deepest = Math.max(deepest, this.deepest);
    return node;
  }

  private count(origin: Origin, values: number, depth: number): void {
    this.values += values;
    this.deepest = Math.max(this.deepest, depth);
    if (depth > MAX_DEPTH) refuse(origin, TOO_DEEP);
    if (this.values > MAX_VALUES) refuse(origin, `expands to more than ${MAX_VALUES} values. Use fewer aliases.`);
  }

  private scalar(yaml: Scalar.Parsed, origin: Origin): ConfigNode {
    const text = yaml.source;
    if (yaml.type !== 'PLAIN' || yaml.tag?.endsWith(':str')) return textNode(text, origin);
    const mistyped = MISTYPED.exec(text);
    if (mistyped) refuse(origin, `holds ${lookalikeIn(mistyped[0]) ?? 'a special space.'} To keep it, quote the text.`);
    return /^(~|null|Null|NULL|)$/.test(text) ? { kind: 'empty', origin } : bareNode(text, origin);
  }

  private entries(yaml: YAMLMap.Parsed, parent: Origin, depth: number): MapEntry[] {
    const own: MapEntry[] = [];
    const inherited: MapEntry[] = [];
    for (const pair of yaml.items) {
      const name = this.read(pair.key, parent, depth);
      const { origin } = name;
      if (name.kind !== 'scalar') refuse(origin, 'has a key that is not text. Quote it.');
      const node = this.read(pair.value, origin, depth);
      if (name.text !== '<<' || !isScalar(pair.key) || pair.key.type !== 'PLAIN') {
        own.push({ key: name.text, origin, node });
        continue;
      }
      for (const merged of node.kind === 'list' ? node.items : [node]) {
        if (merged.kind !== 'map') refuse(origin, 'merges something that is not a map. Give << the alias of a map.');
        for (const entry of merged.entries) inherited.push({ ...entry, inherited: true });
      }
    }
    // In order of precedence: the first entry of a key wins.
    return [...own, ...inherited];
  }
}
