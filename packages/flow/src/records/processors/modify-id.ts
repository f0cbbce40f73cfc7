import { createHash, randomUUID } from 'node:crypto';
import { encode, isEncoding, canonical } from '../../formats/encodings';
import { BuiltIn, type ProcessContext, type Properties } from '../components';
import type { DataRecord } from '../data-record';
import type { Field } from '../field';
import { PropertyDescriptor, readableBy } from '../property';
import { NAMES, namesAt } from './shared-keys';

const SPECIFIER = /%(?:(\d+)\$)?([-0]?)(\d{0,3})(\.\d+)?(.?)/gs;

/** `%s` and `%d` of Java's `Formatter`, with positions and widths. */
function format(pattern: string, fields: readonly Field[]): string {
  let next = 0;
  return pattern.replace(
    SPECIFIER,
    (whole, position?: string, pad?: string, width?: string, precision?: string, kind?: string) => {
      if (whole === '%%') return '%';
      if ((kind !== 's' && kind !== 'd') || precision !== undefined)
        throw new Error(`has ${whole}, which is not supported. Use %s or %d, as in %2$05d`);
      const field = fields[position === undefined ? next++ : Number(position) - 1];
      if (field === undefined) throw new Error(`has ${whole}, for which fields.to.hash names no field`);
      const text = kind === 'd' ? String(field.asLong()) : field.asString();
      if (pad === '0')
        return text.replace(/\d+/, (digits) => digits.padStart(Number(width) - text.length + digits.length, '0'));
      return pad === '-' ? text.padEnd(Number(width)) : text.padStart(Number(width));
    },
  );
}

function validate(properties: Properties): { key: string; message: string }[] {
  const pattern = properties.getProperty(ModifyId.JAVA_FORMAT_STRING);
  if (!pattern.isSet()) return [];
  const ones = namesAt(properties, ModifyId.FIELDS_TO_USE).map(
    () => ({ asString: () => '1', asLong: () => 1n }) as Field,
  );
  const message = readableBy((text) => format(text, ones))(pattern.asString());
  return message === undefined ? [] : [{ key: pattern.name, message }];
}

/** Sets `record_id`. */
@BuiltIn({
  name: 'ModifyId',
  description:
    'Sets record_id, so that a record that comes again can have the same one. A record fails if it lacks a named field.',
  validate,
})
export class ModifyId {
  static readonly STRATEGY = new PropertyDescriptor({
    name: 'id.generation.strategy',
    description: "A new UUID; the hash of the fields' text, in hexadecimal; that text itself; or type-time-hash.",
    allowedValues: ['randomUuid', 'hashFields', 'fromFields', 'typetimehash'],
    default: 'randomUuid',
  });
  static readonly FIELDS_TO_USE = new PropertyDescriptor({
    name: 'fields.to.hash',
    description: 'Names, with commas between. Their values are joined with nothing between, unless there is a format.',
    default: 'record_value',
    validators: [NAMES],
  });
  static readonly CHARSET_TO_USE_FOR_HASH = new PropertyDescriptor({
    name: 'hash.charset',
    description: 'The encoding of the text that is hashed.',
    default: 'UTF-8',
    validators: [(name): string | undefined => (isEncoding(name) ? undefined : 'is no known encoding')],
  });
  static readonly HASH_ALGORITHM = new PropertyDescriptor({
    name: 'hash.algorithm',
    description: 'SHA is SHA-1.',
    allowedValues: ['SHA-256', 'SHA-224', 'SHA-384', 'SHA-512', 'SHA', 'MD5'],
    default: 'SHA-256',
  });
  static readonly JAVA_FORMAT_STRING = new PropertyDescriptor({
    name: 'java.formatter.string',
    description: 'How the fields make one text, with %s and %d, as in %2$s-%1$05d.',
  });
  static readonly LANGUAGE_TAG = new PropertyDescriptor({
    name: 'language.tag',
    description: 'It changes nothing: %d gives the digits 0 to 9 in every language.',
    default: 'en',
  });

  private idOf!: (record: DataRecord) => string;

  init(context: ProcessContext): void {
    const setting = (property: PropertyDescriptor): string => context.getProperty(property).asString();
    const names = namesAt(context, ModifyId.FIELDS_TO_USE);
    const pattern = context.getProperty(ModifyId.JAVA_FORMAT_STRING).rawValue as string | undefined;
    const algorithm = setting(ModifyId.HASH_ALGORITHM).replace(/^SHA$/, 'SHA-1').replace('-', '');
    const charset = canonical(setting(ModifyId.CHARSET_TO_USE_FOR_HASH));
    const fromFields = (record: DataRecord): string => {
      const fields = names.map((name) => record.requireField(name));
      return pattern === undefined ? fields.map((field) => field.asString()).join('') : format(pattern, fields);
    };
    const hashFields = (record: DataRecord): string =>
      createHash(algorithm)
        .update(encode(fromFields(record), charset))
        .digest('hex');
    const typetimehash = (record: DataRecord): string =>
      `${record.getType()}-${record.getTime()}-${hashFields(record)}`;
    const strategies = { randomUuid: (): string => randomUUID(), fromFields, hashFields, typetimehash };
    this.idOf = strategies[setting(ModifyId.STRATEGY) as keyof typeof strategies];
  }

  processRecord(_context: ProcessContext, record: DataRecord): void {
    record.setId(this.idOf(record));
  }
}
