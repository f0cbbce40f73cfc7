import { reasonOf } from '../../reason';
import { type CharacterSet, classOf, escaped, LINE_ENDS, propertyItems, rangeItems, shorthand } from './character-sets';

const LONGEST = 10_000;
const DEEPEST = 100;
const CONTROLS: Partial<Record<string, number>> = { t: 9, n: 10, f: 12, r: 13, a: 7, e: 27 };
const UNSUPPORTED: Partial<Record<string, string>> = {
  G: 'the end of the last match',
  X: 'a grapheme cluster',
  N: 'a character by name',
};

/** A pattern, with the number of its capturing groups. */
export interface Pattern {
  readonly regex: RegExp;
  readonly groups: number;
}

/**
 * Compiles a pattern of Java's `java.util.regex` to one that matches the same text. It throws, in words that follow a
 * key's name, for a construct that has no equal here. `flags` are JavaScript's.
 */
export function javaPattern(text: string, flags = ''): Pattern {
  if (text.length > LONGEST) throw new Error(`is longer than ${LONGEST} characters`);
  const source = new Translation(text).run();
  try {
    return {
      regex: new RegExp(source, `u${flags}`),
      groups: (new RegExp(`|${source}`, 'u').exec('') as string[]).length - 1,
    };
  } catch (cause) {
    throw new Error(`is no regular expression: ${reasonOf(cause).replace(/^.*: /s, '').toLowerCase()}`, { cause });
  }
}

/** Flags are applied here, and not by the engine, because Java's may change anywhere in a pattern. */
class Translation {
  private at = 0;
  private flags = '';
  private readonly outerFlags: string[] = [];

  constructor(private text: string) {
    this.text = text.replace(/\\Q(.*?)(?:\\E|$)|\\./gs, (whole, quoted?: string) =>
      quoted === undefined
        ? whole
        : Array.from(quoted, (char) => `\\x{${(char.codePointAt(0) as number).toString(16)}}`).join(''),
    );
  }

  run(): string {
    let source = '';
    this.skipComments();
    while (this.at < this.text.length) {
      source += this.next();
      this.skipComments();
    }
    return source;
  }

  private next(): string {
    const quantifier = this.take(/(?:[*+?]|\{\d+(?:,\d*)?\})([?+]?)/y);
    if (quantifier?.[1] === '+') refuse(`the possessive quantifier ${quantifier[0]}`, 'Remove its last +');
    if (quantifier !== undefined) return quantifier[0];
    const ends = this.has('d') ? '\\n' : LINE_ENDS;
    const end = `(?=(?:\\r\\n|[${ends}])?$)`;
    const char = this.char();
    if (char === '(') return this.group();
    if (char === ')') this.flags = this.outerFlags.pop() ?? this.flags;
    if (char === ')' || char === '|') return char;
    if (char === '[') return this.bracket(0);
    if (char === '.') return this.has('s') ? '[^]' : `[^${ends}]`;
    if (char === '^') return this.has('m') ? `(?:^|(?<=[${ends}])(?!$|(?<=\\r)\\n))` : '^';
    if (char === '$') return this.has('m') ? `(?=[${ends}]|$)` : end;
    if (char !== '\\') return this.literal(char.codePointAt(0) as number);
    const [mark] = this.take(/[AzZbBR]|[1-9]\d?|k<\w+>/y) ?? [];
    if (mark === undefined) {
      const item = this.escape();
      return typeof item === 'number' ? this.literal(item) : classOf(item);
    }
    if (/^[\dk]/.test(mark) && this.has('i'))
      refuse(`the back reference \\${mark} under (?i)`, 'End the flag before it, with (?-i)');
    const marks: Partial<Record<string, string>> = { A: '^', z: '$', Z: end, R: `(?:\\r\\n|[\\v\\f${LINE_ENDS}])` };
    return marks[mark] ?? (/^\d/.test(mark) ? `(?:\\${mark})` : `\\${mark}`);
  }

  private group(): string {
    if (this.take(/\?>/y)) refuse('an atomic group (?>', 'Use (?:');
    const [, on, off = '', closer] = this.take(/\?([a-zA-Z]*)(?:-([a-zA-Z]+))?([:)])/y) ?? [];
    if (closer !== ')') this.outerFlags.push(this.flags);
    if (on === undefined)
      return `(${this.take(/\?(?:<?[=!]|<\w+>)/y)?.[0] ?? (this.take(/\?/y) ? refuse('a kind of group that Java lacks', 'A named one is (?<name>') : '')}`;
    const unknown = /[^idmsux]/.exec(on + off);
    if (unknown) refuse(`the flag (?${unknown[0]})`, 'Use i, d, m, s, u or x');
    this.flags = Array.from(this.flags + on)
      .filter((flag) => !off.includes(flag))
      .join('');
    return closer === ':' ? '(?:' : '';
  }

  /** What follows `[`. Unions and intersections become alternatives and look-aheads. */
  private bracket(depth: number): string {
    if (depth > DEEPEST) throw new Error(`nests more than ${DEEPEST} classes`);
    const negated = this.take(/\^/y) !== undefined;
    const operands: string[] = [];
    let [items, others] = ['', [] as string[]];
    const endOperand = (): void => {
      const all = items === '' ? others : [`[${items}]`, ...others];
      // With a look-ahead, a character that two alternatives share is not tried twice.
      if (all.length > 0) operands.push(all.length > 1 ? `(?:(?=${all.join('|')})[^])` : (all[0] as string));
      [items, others] = ['', []];
    };
    for (let first = true; this.skipComments(), first || !this.take(/]/y); first = false) {
      if (this.at >= this.text.length) throw new Error('is no regular expression: a [ is not closed');
      if (this.take(/&&/y)) endOperand();
      else if (this.take(/\[/y)) others.push(this.bracket(depth + 1));
      else {
        const item = this.member();
        if (item.negated) others.push(classOf(item));
        else items += item.items;
      }
    }
    if (operands.length === 0 && others.length === 0) return classOf({ items, negated });
    endOperand();
    return `(?:(?${negated ? '!' : '='}${operands.map((operand) => `(?=${operand})`).join('')})[^])`;
  }

  private member(): CharacterSet {
    const item = (): number | CharacterSet =>
      this.take(/\\/y) ? this.escape() : (this.char().codePointAt(0) as number);
    const from = item();
    if (typeof from !== 'number') return from;
    const to = this.take(/-(?=[^\][])/y) ? item() : from;
    if (typeof to !== 'number' || to < from)
      throw new Error('is no regular expression: a range in [ ] is out of order');
    return { items: rangeItems(from, to, this.foldsUpTo()), negated: false };
  }

  /** What follows a backslash: a character's code, or a set. */
  private escape(): number | CharacterSet {
    const [, high, low] = this.take(/u([dD][89abAB]\w\w)\\u([dD][c-fC-F]\w\w)/y) ?? [];
    if (high !== undefined)
      return String.fromCharCode(parseInt(high, 16), parseInt(low ?? '', 16)).codePointAt(0) as number;
    const hex = this.take(/x\{(?:10|0?[\da-fA-F])?[\da-fA-F]{1,4}\}|x[\da-fA-F]{2}|u[\da-fA-F]{4}/y);
    if (hex) return parseInt(hex[0].replace(/[xu{}]/g, ''), 16);
    const [octal] = this.take(/0[0-3]?[0-7]{1,2}/y) ?? [];
    if (octal !== undefined) return parseInt(octal, 8);
    const [control] = this.take(/c[@-_]/y) ?? [];
    if (control !== undefined) return control.charCodeAt(1) ^ 64;
    const [written, p, braced, letter] = this.take(/([pP])(?:\{([\w=]+)\}|([A-Z]))/y) ?? [];
    if (written !== undefined) {
      const items = propertyItems(braced ?? letter ?? '', this.has('i'));
      return { items: items ?? refuse(`the property \\${written}`, 'List its characters in [ ]'), negated: p === 'P' };
    }
    if (this.at >= this.text.length) throw new Error('is no regular expression: it ends in a backslash');
    const char = this.char();
    if (!/[a-z\d]/i.test(char)) return char.codePointAt(0) as number;
    return (
      CONTROLS[char] ??
      shorthand(char) ??
      refuse(`\\${char}${char in UNSUPPORTED ? `, ${String(UNSUPPORTED[char])}` : ''}`, 'Remove it')
    );
  }

  private literal(code: number): string {
    const items = rangeItems(code, code, this.foldsUpTo());
    return items === escaped(code) ? items : `[${items}]`;
  }

  private foldsUpTo(): number {
    return !this.has('i') ? -1 : this.has('u') ? 0xffff : 0x7f;
  }

  private has(flag: string): boolean {
    return this.flags.includes(flag);
  }

  private skipComments(): void {
    if (this.has('x')) this.take(/(?:[ \t-\r]|#.*)*/y);
  }

  private char(): string {
    return this.take(/./suy)?.[0] ?? '';
  }

  private take(sticky: RegExp): RegExpExecArray | undefined {
    sticky.lastIndex = this.at;
    const match = sticky.exec(this.text) ?? undefined;
    if (match !== undefined) this.at = sticky.lastIndex;
    return match;
  }
}

function refuse(construct: string, fix: string): never {
  throw new Error(`has ${construct}, which is not supported. ${fix}`);
}
