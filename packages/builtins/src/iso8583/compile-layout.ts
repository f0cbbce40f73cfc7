import type { Mask } from '@prosa/tvf';
import { CHARSETS, checkLayout } from './check-layout';
import { bcd, codePage, type Encoding, hex, RAW } from './encodings';
import { layoutError } from './iso8583-error';
import type { Iso8583Charset, Iso8583Field } from './layout';
import { type Prefix, prefixOf } from './prefixes';
import { PRESETS, standardFields, type Style } from './presets';

type Kind = 'digits' | 'amount' | 'track' | 'text' | 'bytes';

/** A field with every choice made. */
export interface Field {
  readonly tag: number;
  /** Such as `48` or `48.2`. */
  readonly path: string;
  readonly kind: Kind;
  /** Undefined if the field is fixed. */
  readonly prefix: Prefix | undefined;
  /** What the prefix adds for each unit: 2 where it counts hexadecimal digits. */
  readonly step: number;
  /** The digits, characters or bytes that it holds: exactly if fixed, else at most. */
  readonly length: number;
  readonly encoding: Encoding;
  /** Of an amount's sign. */
  readonly charset: Encoding;
  readonly spacesLeft: boolean;
  readonly content: 'tlv' | Group | undefined;
}

/** The fields of a message, or the subfields of a field. */
export interface Group {
  readonly fields: readonly (Field | undefined)[];
  /** In bytes, or 0 for none. In a message it is the size of each of the two. */
  readonly bitmapSize: number;
  readonly bitmapEncoding: Encoding;
}

export interface CompiledLayout extends Group {
  readonly mti: Field;
  /** By path. */
  readonly masks: Readonly<Record<string, Mask>>;
}

interface Context extends Style {
  readonly masks: Record<string, Mask>;
}

const KINDS: Readonly<Record<string, Kind>> = { n: 'digits', 'x+n': 'amount', z: 'track', b: 'bytes' };

/** Throws an `Iso8583Error` that names the key at fault. */
export function compileLayout(layout: unknown): CompiledLayout {
  const { extends: preset = 'iso87-ascii', fields: changes = {}, ...style } = checkLayout(layout);
  const context: Context = { ...PRESETS[preset], ...style, masks: {} };
  const fields: (Field | undefined)[] = [];
  for (const [tag, standard] of standardFields()) {
    const change = changes[tag] ?? {};
    const max = change.length === undefined ? standard.max : undefined;
    const type = change.tlv || change.subfields ? undefined : standard.type;
    fields[tag] = compileField({ ...standard, max, type, ...change }, [tag], context);
  }
  const [mti] = fields;
  if (mti?.kind !== 'digits' || mti.length !== 4 || mti.prefix) {
    throw layoutError('fields.0', 'the MTI is four digits. Change only its encoding.');
  }
  return { mti, fields, bitmapSize: 8, bitmapEncoding: bytesAs(context.bitmap, context), masks: context.masks };
}

function compileField(given: Iso8583Field, tags: readonly number[], context: Context): Field {
  const refuse = (key: keyof Iso8583Field, mistake: string): never => {
    throw layoutError(`fields.${tags.join('.subfields.')}.${key}`, mistake);
  };
  const { length = refuse('length', 'is required. Add it.'), tlv = false, subfields, mask = 'none' } = given;
  const nested = tlv || subfields !== undefined;
  const kind = nested ? 'bytes' : (KINDS[given.type ?? 'ans'] ?? 'text');
  const fixed = typeof length === 'number';
  const charset = codePage(context.charset);

  const choices = kind === 'bytes' ? ['hex', 'raw'] : kind === 'text' ? CHARSETS : [...CHARSETS, 'bcd'];
  const name = given.encoding ?? (subfields ? 'raw' : usualEncoding(kind, context));
  if (!choices.includes(name)) refuse('encoding', `does not fit the field's type. Use one of: ${choices.join(', ')}.`);
  if (tlv && subfields) refuse('tlv', 'takes the place of subfields. Remove one.');
  if (given.bitmap !== undefined && !subfields) refuse('bitmap', 'needs subfields.');
  if (kind === 'amount' && !fixed) refuse('length', 'must be a number, since the field has a sign.');
  for (const key of ['max', 'prefix', 'counts'] as const) {
    if (fixed && given[key] !== undefined) refuse(key, 'is for a variable field. Set length to LL or LLL.');
  }
  if (given.counts !== undefined && name !== 'hex') refuse('counts', 'is for a field whose encoding is hex.');
  if (given.filler !== undefined && name !== 'bcd') refuse('filler', 'is for a field whose encoding is bcd.');
  if (given.pad !== undefined && name !== 'bcd' && !(kind === 'text' && fixed)) {
    refuse('pad', 'is for BCD and for fixed text. Zeros always go to the left of a number.');
  }

  const prefix = fixed ? undefined : prefixOf(given.prefix ?? context.prefix, length.length, charset);
  const step = given.counts === 'digits' ? 2 : 1;
  const most = prefix === undefined ? Number(length) : Math.floor(prefix.most / step);
  if (prefix && (given.max ?? 0) > prefix.most) refuse('max', `is more than the prefix can say (${prefix.most}).`);

  const path = tags.join('.');
  if (mask !== 'none') context.masks[path] = mask;
  const padLeft = given.pad === undefined ? fixed : given.pad === 'left';
  const encoding = name === 'bcd' ? bcd(padLeft, String(given.filler ?? 0)) : bytesAs(name, context);
  return {
    tag: tags.at(-1) ?? 0,
    path,
    kind,
    prefix,
    step,
    length: Math.min(given.max ?? most, most),
    encoding,
    charset: name === 'bcd' ? charset : encoding,
    spacesLeft: given.pad === 'left',
    content: tlv ? 'tlv' : subfields && compileSubfields(subfields, given.bitmap ?? 0, tags, context),
  };
}

function compileSubfields(
  subfields: NonNullable<Iso8583Field['subfields']>,
  bitmapSize: number,
  tags: readonly number[],
  context: Context,
): Group {
  const fields: (Field | undefined)[] = [];
  for (const [key, given] of Object.entries(subfields)) {
    const path = [...tags, Number(key)];
    if (bitmapSize > 0 && Number(key) > 8 * bitmapSize) {
      throw layoutError(`fields.${path.join('.subfields.')}`, `has no bit: the bitmap has ${8 * bitmapSize}.`);
    }
    fields[Number(key)] = compileField(given, path, context);
  }
  return { fields, bitmapSize, bitmapEncoding: bytesAs(context.bitmap, context) };
}

function usualEncoding(kind: Kind, style: Style): NonNullable<Iso8583Field['encoding']> {
  if (kind === 'bytes') return style.binary;
  return kind !== 'text' && style.numeric === 'bcd' ? 'bcd' : style.charset;
}

function bytesAs(name: Iso8583Charset | 'hex' | 'raw', style: Style): Encoding {
  if (name === 'hex') return hex(codePage(style.charset));
  return name === 'raw' ? RAW : codePage(name);
}
