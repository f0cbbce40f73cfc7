// Every spelling of a time is a pattern whose groups are named for its parts, so that one reader serves them all.

const YEAR = String.raw`(?<year>\d{4})`;
const MONTH = String.raw`(?<month>\d\d?)`;
const NAME = String.raw`(?<month>[a-z]{3,9})\.?`;
const DAY = String.raw`(?<day>\d\d?)`;
const WEEKDAY = String.raw`(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?`;
const CLOCK = String.raw`(?<hour>\d\d?):(?<minute>\d\d)(?::(?<second>\d\d)(?:[.,](?<fraction>\d{1,9}))?)?(?: ?(?<half>[ap]m))?`;
const ZONE = String.raw`(?<zone>(?:utc|gmt)?[+-]\d\d(?::?\d\d)?|[a-z]{1,4})`;
const TIME = `(?:(?:[t:_]|,? +)${CLOCK}(?: ?${ZONE})?)?`;

const whole = (source: string): RegExp => new RegExp(`^${source}$`, 'i');

export const USUAL_SPELLINGS: readonly RegExp[] = [
  `${WEEKDAY}${DAY}[/ -]${NAME}[/ -]${YEAR}${TIME}`,
  `${YEAR}[-/.]${MONTH}[-/.]${DAY}${TIME}`,
  `${YEAR}[/ -]${NAME}[/ -]+${DAY}${TIME}`,
  `${WEEKDAY}${NAME} +${DAY},? ${YEAR}${TIME}`,
  `${WEEKDAY}${NAME} +${DAY} ${CLOCK}(?: ${ZONE})?(?: ${YEAR})?`,
  String.raw`(?<either>\d\d?)[-/.](?<other>\d\d?)[-/.]${YEAR}${TIME}`,
  String.raw`(?<year>(?:19|20)\d\d)(?<month>\d\d)(?<day>\d\d)(?:t?(?<hour>\d\d)(?<minute>\d\d)(?<second>\d\d)(?:[.,](?<fraction>\d{1,9}))?${ZONE}?)?`,
  String.raw`(?<seconds>\d{9,10})(?:\.(?<fraction>\d{1,9}))?`,
  String.raw`(?<millis>\d{13})(?:\d{3}|\d{6})?`,
].map(whole);

const EPOCHS = new Map([
  ['epoch', String.raw`(?<seconds>\d{1,12})(?:\.(?<fraction>\d{1,9}))?`],
  ['epoch_millis', String.raw`(?<millis>\d{1,15})`],
]);
const NUMBERS: Partial<Record<string, string>> = {
  M: 'month',
  d: 'day',
  H: 'hour',
  h: 'hour',
  m: 'minute',
  s: 'second',
};

/** From the pattern letters of Java's date formats, or `epoch` or `epoch_millis`. Throws for one that it cannot follow. */
export function spellingOf(format: string): RegExp {
  const epoch = EPOCHS.get(format);
  if (epoch !== undefined) return whole(epoch);
  const tokens = format.match(/([a-zA-Z])\1*|'(?:[^']|'')*'|./gs) ?? [];
  const source = tokens.map((token, index) => sourceOf(token, /^[a-z]/i.test(tokens[index + 1] ?? ''))).join('');
  const parts = [...source.matchAll(/\(\?<(\w+)>/g)].map(([, name]) => name);
  const twice = parts.find((name, index) => parts.indexOf(name) !== index);
  if (twice !== undefined) throw new Error(`has the ${twice} twice. MM is the month, and mm the minute`);
  if (!parts.includes('month') || !parts.includes('day'))
    throw new Error('needs a month (MM) and a day (dd), or must be epoch or epoch_millis');
  if (tokens.some((token) => token.startsWith('h')) && !parts.includes('half'))
    throw new Error('has hh, which runs to 12, and no a for AM or PM. Use HH');
  return whole(source);
}

function sourceOf(token: string, adjoins: boolean): string {
  const [letter = '', { length }] = [token[0], token];
  if (token === "'") throw new Error('has a quote that is not closed');
  if (!/[a-z]/i.test(letter)) {
    const text = letter === "'" ? token.slice(1, -1).replaceAll("''", "'") || "'" : token;
    return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&').replaceAll(' ', ' +');
  }
  if (letter === 'M' && length > 2) return NAME;
  if (letter === 'y' || letter === 'u') return length === 2 ? String.raw`(?<year>\d\d)` : YEAR;
  if (letter in NUMBERS) return `(?<${String(NUMBERS[letter])}>\\d{${adjoins ? 2 : '1,2'}})`;
  if (letter === 'S') return `(?<fraction>\\d{${length}})`;
  if (letter === 'a') return '(?<half>[ap]m)';
  if (letter === 'E') return '[a-z]{2,9}';
  if ('ZXxz'.includes(letter)) return ZONE;
  throw new Error(
    `has the letter ${letter}, which is not supported. Use y M d H h m s S a E Z X z, and 'quotes' around text`,
  );
}
