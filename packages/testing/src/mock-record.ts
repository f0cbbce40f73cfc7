import { AssertionError } from 'node:assert';
import { inspect, isDeepStrictEqual } from 'node:util';
import { type AvroSchema, DataRecord } from '@prosa/flow';

const SHOWN = 10;

/** Fails an assertion, and prints the errors of the records under it. */
export function failWith(message: string, records: readonly DataRecord[]): never {
  const counts = new Map<string, number>();
  for (const error of records.flatMap((record) => record.getErrors())) counts.set(error, (counts.get(error) ?? 0) + 1);
  const lines = [...counts]
    .slice(0, SHOWN)
    .map(([error, count]) => `\n  ${error}${count > 1 ? ` (${count} records)` : ''}`);
  const more = counts.size > SHOWN ? `\n  and ${counts.size - SHOWN} more` : '';
  throw new AssertionError({ message: lines.length === 0 ? message : `${message}\nErrors:${lines.join('')}${more}` });
}

/** A record that came out of a `TestRunner`. */
export class MockRecord extends DataRecord {
  /** @internal */
  static of(record: DataRecord): MockRecord {
    return Object.setPrototypeOf(record.clone(), MockRecord.prototype) as MockRecord;
  }

  assertFieldExists(name: string): this {
    const names = this.getAllFields().map((field) => field.name);
    return this.assert(this.hasField(name), `The record has no field ${name}. It has: ${names.join(', ')}.`);
  }

  assertFieldNotExists(name: string): this {
    return this.assert(!this.hasField(name), `The record has the field ${name}.`);
  }

  /** Text never equals a number. A bigint equals the same number, and a float the number that rounds to it. */
  assertFieldEquals(name: string, expected: unknown): this {
    const { rawValue: value, type } = this.assertFieldExists(name).requireField(name);
    const exact = (each: unknown): unknown =>
      typeof each === 'number' && Number.isSafeInteger(each) ? BigInt(each) : each;
    // A copy is of this realm, where jest gives a test arrays and objects of its own.
    const equal = (a: unknown, b: unknown): boolean =>
      isDeepStrictEqual(structuredClone(exact(a)), structuredClone(exact(b)));
    const rounds = type === 'float' && typeof expected === 'number' && Math.fround(expected) === value;
    return this.assert(rounds || equal(value, expected), `${name} is ${inspect(value)}, not ${inspect(expected)}.`);
  }

  /** Without the three special fields. */
  assertRecordSizeEquals(size: number): this {
    const names = this.getAllFields()
      .map(({ name }) => name)
      .filter((name) => !/^record_(id|type|time)$/.test(name));
    return this.assert(this.size() === size, `The record has ${this.size()} fields, not ${size}: ${names.join(', ')}.`);
  }

  private assert(holds: boolean, message: string): this {
    return holds ? this : failWith(message, [this]);
  }
}

/** Throws for a record that is wrong. */
export interface RecordValidator {
  assertRecord(record: MockRecord): void;
}

/** Requires that a record fits an Avro schema. It may have more fields than the schema. */
export class AvroRecordValidator implements RecordValidator {
  /** @param schema - Its JSON, as text, bytes or an object. */
  constructor(private readonly schema: AvroSchema) {}

  assertRecord(record: DataRecord): void {
    record.toAvro(this.schema);
  }
}
