import { randomUUID } from 'node:crypto';
import { types } from 'node:util';
import type { Tvf } from '@prosa/tvf';
import { DEEPEST, Decimal, type Holder, keysOf, put, SPELLING, tooDeep } from '../formats/data';
import { parseJson } from '../formats/json-reader';
import { stringifyJson } from '../formats/json-writer';
import { type AvroSchema, avroCodec } from './avro';
import { decodeContract, encodeContract } from './contracts';
import { Field } from './field';
import { type FieldType, fitsType, IS_RECORD, isSpecial, shortestFloat, typeOfValue } from './field-type';
import { RecordError } from './record-error';
import { USUAL_TIMES } from './time-reader';

/** What the engine reads of a record. */
interface Inside {
  readonly values: Holder;
  readonly types: ReadonlyMap<string, FieldType> | undefined;
  origin: number;
}

export function inside(record: DataRecord): Inside {
  return record as unknown as Inside;
}

export function isRecord(value: unknown): value is DataRecord {
  return value instanceof DataRecord;
}

/** Named, typed fields. `record_id`, `record_type` and `record_time` are always among them. */
export class DataRecord {
  static {
    Object.defineProperty(this.prototype, IS_RECORD, { value: true });
  }

  /** The flat object that JSON writes. */
  private readonly values: Holder;
  /** Only those that the value does not tell. */
  private types: Map<string, FieldType> | undefined = undefined;
  /** The ticket of the message that it came from. */
  private origin = -1;

  constructor(type = 'record') {
    this.values = { record_id: randomUUID(), record_type: type, record_time: Date.now() };
  }

  /** From the text of one flat object, or from the object. Types follow the values, and numbers keep every digit. */
  static fromJSON(json: string | object): DataRecord {
    const data = typeof json === 'string' ? parseJson(json) : json;
    if (typeOfValue(data) !== 'map') throw new RecordError('parse_error', 'a record needs a JSON object');
    return new DataRecord().setFields(data as object);
  }

  /** From the bytes of one Avro datum. Types follow the schema. */
  static fromAvro(schema: AvroSchema, bytes: Uint8Array): DataRecord {
    const record = new DataRecord();
    for (const { name, type, rawValue } of avroCodec(schema).decode(bytes))
      if (!standsForAbsent(name, rawValue)) record.setField(name, type, rawValue);
    return record;
  }

  /** A field for each property of the contract that the message has. */
  static fromTvf(contract: new () => object, message: Tvf): DataRecord {
    return new DataRecord().setFields(decodeContract(contract, message));
  }

  getId(): string {
    return this.values.record_id as string;
  }

  setId(id: string): this {
    return this.setField('record_id', 'string', id);
  }

  getType(): string {
    return this.values.record_type as string;
  }

  setType(type: string): this {
    return this.setField('record_type', 'string', type);
  }

  /** Milliseconds since 1970. */
  getTime(): number {
    return this.values.record_time as number;
  }

  setTime(time: number | Date): this {
    return this.setField('record_time', 'long', time);
  }

  /** Checks nothing but the special fields, which keep their types. See `isValid`. */
  setField(name: string, type: FieldType, value: unknown): this {
    if (isSpecial(name)) return this.setSpecial(new Field(name, type, value));
    put(this.values, name, value ?? null);
    if (this.values[SPELLING] !== undefined) this.forgetSpelling(name);
    if (type === typeOfValue(value)) this.types?.delete(name);
    else (this.types ??= new Map<string, FieldType>()).set(name, type);
    return this;
  }

  setStringField(name: string, value: string): this {
    return this.setField(name, 'string', value);
  }

  /** Sets a field for each key, with the type of its value. An object with a `record_type` becomes a record. */
  setFields(fields: object): this {
    const holder = fields as Holder;
    for (const name of keysOf(holder)) {
      const value = nestedRecords(holder[name]);
      if (value !== undefined && !standsForAbsent(name, value)) this.setField(name, typeOfValue(value), value);
    }
    if (holder[SPELLING] !== undefined) this.values[SPELLING] = { ...this.values[SPELLING], ...holder[SPELLING] };
    return this;
  }

  hasField(name: string): boolean {
    return Object.hasOwn(this.values, name);
  }

  getField(name: string): Field | undefined {
    if (!this.hasField(name)) return undefined;
    const value = this.values[name];
    return new Field(name, name === 'record_time' ? 'long' : (this.types?.get(name) ?? typeOfValue(value)), value);
  }

  /** Throws if there is no such field, which in `processRecord` fails the record. */
  requireField(name: string): Field {
    const field = this.getField(name);
    if (field === undefined) throw new RecordError('missing_field_error', `the record has no field ${name}`);
    return field;
  }

  /** The special ones too. */
  getAllFields(): Field[] {
    return Object.keys(this.values).map((name) => this.requireField(name));
  }

  /** The three special fields stay. */
  removeField(name: string): this {
    if (isSpecial(name)) return this;
    Reflect.deleteProperty(this.values, name);
    this.types?.delete(name);
    return this;
  }

  /** Without the three special fields. */
  size(): number {
    return Object.keys(this.values).length - 3;
  }

  isEmpty(): boolean {
    return this.size() === 0;
  }

  /** Whether each value is null or of its field's type, in nested records too. */
  isValid(): boolean {
    return this.getAllFields().every(
      ({ type, rawValue }) => fitsType(type, rawValue) && (!isRecord(rawValue) || rawValue.isValid()),
    );
  }

  /** Appends `type: message` to `record_errors`. The record has then failed, and goes to the error output. */
  addError(type: string, message: string): this {
    return this.setField('record_errors', 'array', [...this.getErrors(), `${type}: ${message}`]);
  }

  getErrors(): string[] {
    return this.hasErrors() ? [this.values.record_errors].flat().map(String) : [];
  }

  hasErrors(): boolean {
    return this.values.record_errors !== undefined;
  }

  /** A copy with the same id. Arrays, maps and records in its fields are shared. */
  clone(): DataRecord {
    const copy = Object.create(Object.getPrototypeOf(this) as object) as DataRecord;
    return Object.assign(copy, {
      values: { ...this.values },
      types: this.types && new Map(this.types),
      origin: this.origin,
    });
  }

  /** One flat object. So that `JSON.stringify` can take it, a number that JavaScript would round is text. */
  toJSON(): Record<string, unknown> {
    return plain(this, true) as Record<string, unknown>;
  }

  /** One flat JSON object, with every digit. Bytes are in base64, and times in ISO 8601. */
  toString(): string {
    return stringifyJson(dataOf(this));
  }

  /** One Avro datum. Fields that the schema lacks are left out. */
  toAvro(schema: AvroSchema): Buffer {
    return avroCodec(schema).encode(dataOf(this));
  }

  /** The fields that the contract has properties for. Text is converted to the property's type. */
  toTvf(contract: new () => object): Tvf {
    return encodeContract(contract, dataOf(this));
  }

  /** Otherwise `100.0` would still be written so as an int. */
  private forgetSpelling(name: string): void {
    // A copy, because clones share it.
    if (Object.hasOwn(this.values[SPELLING] ?? {}, name))
      Reflect.deleteProperty((this.values[SPELLING] = { ...this.values[SPELLING] }), name);
  }

  private setSpecial(field: Field): this {
    const { name, rawValue: value } = field;
    if (name !== 'record_time') this.values[name] = field.asString();
    else if (Number.isSafeInteger(value)) this.values.record_time = value;
    else this.values.record_time = typeof value === 'string' ? USUAL_TIMES.read(value, name) : Number(field.asLong());
    return this;
  }
}

/** A schema gives every record every field, so `record_errors` comes as null or empty on one that has not failed. */
function standsForAbsent(name: string, value: unknown): boolean {
  if (name === 'record_errors') return value === null || (Array.isArray(value) && value.length === 0);
  return value === null && isSpecial(name);
}

function nestedRecords(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.some(isNestedRecord) ? value.map(nestedRecords) : value;
  return isNestedRecord(value) ? DataRecord.fromJSON(value) : value;
}

function isNestedRecord(value: unknown): boolean {
  return typeOfValue(value) === 'map' && typeof (value as Holder).record_type === 'string';
}

/** The fields as the formats' writers take them. It may be the record's own object. */
export function dataOf(record: DataRecord): Holder {
  const values = writtenValues(record);
  for (const name in values) if (typeof values[name] === 'object') return plain(values, false) as Holder;
  return values;
}

function writtenValues(record: DataRecord): Holder {
  const { values, types: declared } = inside(record);
  if (declared === undefined) return values;
  let written = values;
  for (const [name, type] of declared) {
    const value = values[name];
    if (type !== 'float' || typeof value !== 'number') continue;
    if (written === values) written = { ...values };
    put(written, name, shortestFloat(value));
  }
  return written;
}

function plain(value: unknown, forStringify: boolean, depth = 0): unknown {
  if (typeof value === 'bigint' && forStringify)
    return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  if (typeof value !== 'object' || value === null) return value;
  if (types.isDate(value)) return forStringify ? value.toJSON() : value;
  if (value instanceof Decimal) return forStringify ? value.text : value;
  if (types.isUint8Array(value)) return forStringify ? Buffer.from(value).toString('base64') : Buffer.from(value);
  if (depth > DEEPEST) throw tooDeep(DEEPEST);
  const source = isRecord(value)
    ? writtenValues(value)
    : types.isMap(value)
      ? Object.fromEntries(value as Map<string, unknown>)
      : value;
  // What has no keys to copy, such as a promise, is left for the writer to refuse.
  if (!Array.isArray(source) && Object.prototype.toString.call(source) !== '[object Object]') return source;
  const copy = Array.isArray(source) ? [] : {};
  for (const [key, item] of Object.entries(source)) put(copy, key, plain(item, forStringify, depth + 1));
  if (!forStringify)
    for (const symbol of Object.getOwnPropertySymbols(source)) Reflect.set(copy, symbol, Reflect.get(source, symbol));
  return copy;
}
