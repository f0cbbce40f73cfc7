import { bareNode, textNode, type ConfigNode, type MapEntry } from './config-node';
import { MAX_DEPTH, TOO_DEEP } from './limits';
import { refuse } from './report';
import type { SourceText } from './source-text';

const TOKEN = /[ \t\n]*("[^"\\\n]*(?:\\.[^"\\\n]*)*"|[\w.+-]+|[^]|$)/y;
const NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/;

/** `JSON.parse` would round long integers, hide repeated keys, give no lines and quote the text in its errors. */
export function readJson(source: SourceText): ConfigNode {
  return new JsonReader(source).document();
}

class JsonReader {
  private token = '';
  private offset = 0;

  constructor(private readonly source: SourceText) {
    this.advance();
  }

  document(): ConfigNode {
    const node: ConfigNode = this.token === '' ? { kind: 'empty', origin: this.source.origin } : this.value(0);
    return this.token === '' ? node : this.unexpected('the end of the file');
  }

  private value(depth: number): ConfigNode {
    const { token } = this;
    const origin = this.source.originAt(this.offset);
    if (depth > MAX_DEPTH) refuse(origin, TOO_DEEP);
    if (token === '{') return { kind: 'map', origin, entries: this.members('}', () => this.entry(depth + 1)) };
    if (token === '[') return { kind: 'list', origin, items: this.members(']', () => this.value(depth + 1)) };
    if (token.startsWith('"')) return textNode(this.string(), origin);
    if (!NUMBER.test(token) && !/^(true|false|null)$/.test(token)) {
      this.unexpected('a value; text goes in double quotes');
    }
    this.advance();
    if (token === 'null') return { kind: 'empty', origin };
    return /\de/i.test(token) ? { kind: 'scalar', origin, text: token, value: Number(token) } : bareNode(token, origin);
  }

  private members<T>(close: string, member: () => T): T[] {
    const members: T[] = [];
    this.advance();
    if (this.accept(close)) return members;
    for (;;) {
      members.push(member());
      if (this.accept(close)) return members;
      const comma = this.offset;
      if (!this.accept(',')) this.unexpected(`a comma or ${close}`);
      if (this.token === close) this.fail('it allows no trailing comma. Remove it', comma);
    }
  }

  private entry(depth: number): MapEntry {
    const origin = this.source.originAt(this.offset);
    if (!this.token.startsWith('"')) this.unexpected('a key in double quotes');
    const key = this.string();
    if (!this.accept(':')) this.unexpected('a colon');
    return { key, origin, node: this.value(depth) };
  }

  private string(): string {
    let text: string;
    try {
      text = JSON.parse(this.token) as string;
    } catch {
      return this.fail('a string is unfinished, or holds a tab or a bad escape. Write a backslash as \\\\');
    }
    this.advance();
    return text;
  }

  private accept(token: string): boolean {
    if (this.token !== token) return false;
    this.advance();
    return true;
  }

  private advance(): void {
    TOKEN.lastIndex = this.offset + this.token.length;
    this.token = (TOKEN.exec(this.source.text)?.[1] ?? '').replace(/^[ \t\n]$/, '');
    this.offset = TOKEN.lastIndex - this.token.length;
  }

  private unexpected(expected: string): never {
    if (this.token === '/' || this.token === '#') this.fail('it allows no comments. Remove them, or use YAML');
    if (this.token === "'") this.fail('it allows no single quotes. Use double quotes');
    return this.fail(this.token === '' ? `the file ends where it needs ${expected}` : `expected ${expected}`);
  }

  private fail(cause: string, offset = this.offset): never {
    return this.source.refuseLine(this.source.lineAt(offset), `is not valid JSON: ${cause}.`);
  }
}
