/** What stands between the brackets of a JavaScript class, and whether the class is its opposite. */
export interface CharacterSet {
  readonly items: string;
  readonly negated: boolean;
}

export const LINE_ENDS = String.raw`\n\r\x85\u2028\u2029`;
const SPACE = String.raw` \t-\r`;

/** By the letter after the backslash. Its capital is the opposite. Java's `\s`, unlike JavaScript's, is ASCII. */
const SHORTHANDS: Partial<Record<string, string>> = {
  d: '0-9',
  w: '0-9A-Z_a-z',
  s: SPACE,
  h: String.raw` \t\xa0\u1680\u180e\u2000-\u200a\u202f\u205f\u3000`,
  v: String.raw`\n-\r\x85\u2028\u2029`,
};

const POSIX = new Map(
  Object.entries({
    Lower: 'a-z',
    Upper: 'A-Z',
    ASCII: String.raw`\x00-\x7f`,
    Alpha: 'A-Za-z',
    Digit: '0-9',
    Alnum: '0-9A-Za-z',
    Punct: String.raw`!-\/:-@\[-\x60\{-~`,
    Graph: '!-~',
    Print: ' -~',
    Blank: String.raw` \t`,
    Cntrl: String.raw`\x00-\x1f\x7f`,
    XDigit: '0-9A-Fa-f',
    Space: SPACE,
  }),
);

const UNICODE_NAMES = new Map(
  Object.entries({ Digit: 'Nd', Punctuation: 'P', WhiteSpace: 'White_Space', Control: 'Cc' }),
);

export function shorthand(letter: string): CharacterSet | undefined {
  const items = SHORTHANDS[letter.toLowerCase()];
  return items === undefined ? undefined : { items, negated: letter < 'a' };
}

/** The items of `\p{NAME}`, if JavaScript has them. */
export function propertyItems(name: string, ignoresCase: boolean): string | undefined {
  if (ignoresCase && /^(Lower|Upper)$/.test(name)) return POSIX.get('Alpha');
  const bare = name.replace(/^(Is|gc=|general_category=|sc=|script=)/, '');
  const known = ignoresCase && /^L[lut]$/.test(bare) ? 'LC' : (UNICODE_NAMES.get(bare) ?? bare);
  return POSIX.get(name) ?? [`\\p{${known}}`, `\\p{Script=${known}}`].find(compiles);
}

function compiles(source: string): boolean {
  try {
    return new RegExp(source, 'u').unicode;
  } catch {
    return false;
  }
}

export function escaped(code: number): string {
  const char = String.fromCodePoint(code);
  return /\w/.test(char) ? char : `\\u{${code.toString(16)}}`;
}

/** The items of a range, with the other case of each letter up to the code `foldsUpTo`. */
export function rangeItems(from: number, to: number, foldsUpTo: number): string {
  let items = from === to ? escaped(from) : `${escaped(from)}-${escaped(to)}`;
  for (let code = from; code <= Math.min(to, foldsUpTo); code++) {
    const char = String.fromCodePoint(code);
    for (const other of [char.toLowerCase(), char.toUpperCase()]) {
      const otherCode = other.codePointAt(0) as number;
      if (String.fromCodePoint(otherCode) === other && (otherCode < from || otherCode > to))
        items += escaped(otherCode);
    }
  }
  return items;
}

export function classOf({ items, negated }: CharacterSet): string {
  return `[${negated ? '^' : ''}${items}]`;
}
