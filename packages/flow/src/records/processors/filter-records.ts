import { BuiltIn, type ProcessContext } from '../components';
import type { DataRecord } from '../data-record';
import { PropertyDescriptor, Validators } from '../property';

/** Keeps the records in which a field has a value. */
@BuiltIn({
  name: 'FilterRecords',
  description: 'Keeps the records in which a field has a given value, and drops the others.',
})
export class FilterRecords {
  static readonly FIELD_NAME = new PropertyDescriptor({
    name: 'field.name',
    description: 'The field to compare.',
    default: 'record_id',
    validators: [Validators.NON_EMPTY],
  });
  static readonly FIELD_VALUE = new PropertyDescriptor({
    name: 'field.value',
    description: 'The value to keep, compared as text.',
    required: true,
  });

  private name!: string;
  private value!: string;

  init(context: ProcessContext): void {
    this.name = context.getProperty(FilterRecords.FIELD_NAME).asString();
    this.value = context.getProperty(FilterRecords.FIELD_VALUE).asString();
  }

  processRecord(_context: ProcessContext, record: DataRecord): DataRecord | null {
    const field = record.getField(this.name);
    return field?.isSet() && field.asString() === this.value ? record : null;
  }
}
