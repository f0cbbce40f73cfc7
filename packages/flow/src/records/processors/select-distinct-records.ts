import { createHash } from 'node:crypto';
import { BuiltIn, type ProcessContext } from '../components';
import type { DataRecord } from '../data-record';
import { PropertyDescriptor, Validators } from '../property';

/** Keeps the first record of each value of a field. */
@BuiltIn({
  name: 'SelectDistinctRecords',
  description:
    'Keeps the first record of each value of a field, from the start of the run. A record fails if it lacks the field.',
  stateful: true,
})
export class SelectDistinctRecords {
  static readonly FIELD_NAME = new PropertyDescriptor({
    name: 'field.name',
    description: 'The field to compare, as text.',
    default: 'record_id',
    validators: [Validators.NON_EMPTY],
  });
  static readonly MAX_VALUES = new PropertyDescriptor({
    name: 'max.values',
    description:
      'The latest values that it is sure to remember. It holds up to twice as many, at about 100 bytes each.',
    default: 1_000_000,
    validators: [
      Validators.POSITIVE_INTEGER,
      (count): string | undefined => (Number(count) > 10_000_000 ? 'must be 10000000 at most' : undefined),
    ],
  });

  private name!: string;
  private most!: number;
  private newer = new Set<string>();
  private older = new Set<string>();

  init(context: ProcessContext): void {
    this.name = context.getProperty(SelectDistinctRecords.FIELD_NAME).asString();
    this.most = context.getProperty(SelectDistinctRecords.MAX_VALUES).asInteger();
  }

  processRecord(context: ProcessContext, record: DataRecord): DataRecord | null {
    // A digest has a known size, and does not keep alive the block of the file that the text was cut from.
    const digest = createHash('sha256').update(record.requireField(this.name).asString(), 'utf16le').digest('binary');
    if (this.newer.has(digest) || this.older.has(digest)) return null;
    if (this.newer.size >= this.most) {
      if (this.older.size > 0)
        context.logger.warn(
          `${context.name} forgets ${this.most} values, whose repeats will pass. Raise max.values to keep them`,
        );
      [this.older, this.newer] = [this.newer, new Set()];
    }
    this.newer.add(digest);
    return record;
  }
}
