import { types } from 'node:util';
import type * as Avsc from 'avsc';
import { Decimal, type Holder, put } from '../formats/data';
import { reasonOf } from '../reason';
import { checkDatum, DEEPEST_DATUM, type Part } from './avro-datum';
import { Field } from './field';
import { type FieldType, fitsType, typeOfValue } from './field-type';
import { RecordError } from './record-error';

/** An Avro schema of a record: its JSON text, or the parsed object. */
export type AvroSchema = string | object;

const MISFIT = 'avro_error';
const KEPT_TEXTS = 100;
const byText = new Map<string, AvroCodec>();
const byObject = new WeakMap<object, AvroCodec>();

export function avroCodec(schema: AvroSchema): AvroCodec {
  const known = typeof schema === 'string' ? byText.get(schema) : byObject.get(schema);
  if (known !== undefined) return known;
  const codec = new AvroCodec(compile(schema));
  if (byText.size >= KEPT_TEXTS) byText.clear();
  if (typeof schema === 'string') byText.set(schema, codec);
  else byObject.set(schema, codec);
  return codec;
}

function compile(schema: AvroSchema): Part {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- only Avro needs it loaded
  const avro = require('avsc') as typeof Avsc;
  // The library's own long refuses what a float cannot hold.
  const long = avro.types.LongType.__with({
    fromBuffer: (bytes: Buffer): bigint => bytes.readBigInt64LE(),
    toBuffer(value: bigint): Buffer {
      const bytes = Buffer.alloc(8);
      bytes.writeBigInt64LE(value);
      return bytes;
    },
    fromJSON: BigInt,
    toJSON: Number,
    isValid: (value: unknown): boolean => typeof value === 'bigint',
    compare: (a: bigint, b: bigint): number => Math.sign(Number(a - b)),
  });
  let type: Part;
  try {
    const parsed = (
      typeof schema === 'string' || Buffer.isBuffer(schema)
        ? JSON.parse(schema.toString().replace(/^\ufeff/, ''))
        : schema
    ) as Avsc.Schema;
    type = avro.Type.forSchema(parsed, { wrapUnions: true, registry: { long } }) as Part;
  } catch (cause) {
    throw new Error(`the Avro schema cannot be read: ${reasonOf(cause)}`, { cause });
  }
  if (type.typeName !== 'record') throw new Error('the Avro schema must be of the type record');
  return type;
}

const kindOf = ({ typeName }: Part): string => typeName.replace('abstract:', '').replace(':wrapped', '');

class AvroCodec {
  constructor(private readonly type: Part) {}

  encode(values: Holder): Buffer {
    return this.type.toBuffer(fit(this.type, values, '', 0));
  }

  decode(given: Uint8Array): Field[] {
    const bytes = Buffer.from(given.buffer, given.byteOffset, given.length);
    checkDatum(this.type, bytes);
    const datum = this.type.fromBuffer(bytes) as Holder;
    return this.type.fields.map(({ name, type: declared }) => {
      const [type, value] = branchOf(declared, datum[name]);
      const plain = unwrap(type, value);
      const kind = kindOf(type);
      return new Field(name, kind === 'record' || kind === 'fixed' ? typeOfValue(plain) : (kind as FieldType), plain);
    });
  }
}

function branchOf(type: Part, value: unknown): [Part, unknown] {
  if (kindOf(type) !== 'union') return [type, value];
  const [name = 'null', inner = null] = Object.entries((value ?? {}) as Holder)[0] ?? [];
  return [type.types.find(({ branchName }) => branchName === name) as Part, inner];
}

function unwrap(declared: Part, wrapped: unknown): unknown {
  const [type, value] = branchOf(declared, wrapped);
  const kind = kindOf(type);
  if (kind === 'long') return Number.isSafeInteger(Number(value)) ? Number(value) : value;
  if (kind === 'array') return (value as unknown[]).map((item) => unwrap(type.itemsType, item));
  if (kind !== 'map' && kind !== 'record') return value;
  const holder = value as Holder;
  const parts = kind === 'record' ? type.fields : Object.keys(holder).map((name) => ({ name, type: type.valuesType }));
  return Object.fromEntries(parts.map((part) => [part.name, unwrap(part.type, holder[part.name])]));
}

/** The value as the library takes it. The library's own errors would quote it. */
function fit(type: Part, value: unknown, path: string, depth: number): unknown {
  const kind = kindOf(type);
  const own = typeOfValue(value);
  if (depth > DEEPEST_DATUM) throw new RecordError(MISFIT, `the record nests more than ${DEEPEST_DATUM} levels`);
  if (kind === 'union') return fitUnion(type, value, path, depth);
  if (kind === 'null' && own === 'null') return null;
  if (kind === 'array' && own === kind)
    return (value as unknown[]).map((item, index) => fit(type.itemsType, item, `${path}[${index}]`, depth + 1));
  if ((kind === 'map' || kind === 'record') && own === 'map') {
    const [holder, fitted] = [value as Holder, {}];
    const under = (name: string): string => (path === '' ? name : `${path}.${name}`);
    if (kind === 'map')
      for (const key of Object.keys(holder)) put(fitted, key, fit(type.valuesType, holder[key], under('*'), depth + 1));
    for (const field of kind === 'record' ? type.fields : []) {
      const { name } = field;
      const held = Object.hasOwn(holder, name) ? holder[name] : undefined;
      const byDefault = held === undefined ? field.defaultValue() : undefined;
      put(fitted, name, byDefault === undefined ? fit(field.type, held, under(name), depth + 1) : byDefault);
    }
    return fitted;
  }
  const scalar = scalarFor(kind, value);
  if (own !== 'null' && kind !== 'record' && kind !== 'map' && type.isValid(scalar)) return scalar;
  throw misfit(path, own, [kind]);
}

function scalarFor(kind: string, value: unknown): unknown {
  if (types.isDate(value))
    return kind === 'long' ? BigInt(value.getTime()) : kind === 'string' ? value.toISOString() : value;
  if (value instanceof Decimal) return kind === 'double' ? Number(value) : value;
  return kind === 'long' && typeof value === 'number' && fitsType('long', value)
    ? BigInt(value)
    : kind === 'long' && !fitsType('long', value)
      ? undefined
      : value;
}

function fitUnion({ types: branches }: Part, value: unknown, path: string, depth: number): unknown {
  let deeper: unknown;
  // A float would round what a later branch holds whole.
  for (const branch of branches.toSorted((a, b) => Number(kindOf(a) === 'float') - Number(kindOf(b) === 'float'))) {
    try {
      const fitted = fit(branch, value, path, depth + 1);
      return kindOf(branch) === 'null' ? null : { [String(branch.branchName)]: fitted };
    } catch (error) {
      if (!reasonOf(error).startsWith(`${path} `)) deeper ??= error;
    }
  }
  throw (deeper as Error | undefined) ?? misfit(path, typeOfValue(value), branches.map(kindOf));
}

function misfit(path: string, own: FieldType, kinds: readonly string[]): RecordError {
  const found = own === 'null' ? 'has no value' : `is of the type ${own}`;
  return new RecordError(MISFIT, `${path} ${found}, which does not fit the schema's ${kinds.join(' or ')}`);
}
