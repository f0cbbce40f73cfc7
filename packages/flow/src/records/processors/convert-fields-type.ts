import { BuiltIn, type ProcessContext } from '../components';
import { convert, typeNamed } from '../convert';
import type { DataRecord } from '../data-record';
import { type FieldType, isSpecial } from '../field-type';
import { readableBy } from '../property';

/** Gives fields another type. */
@BuiltIn({
  name: 'ConvertFieldsType',
  description:
    'Gives fields another type. A record fails if a value does not fit. A field that is absent is passed over.',
  dynamic: {
    name: 'FIELD: type',
    description: 'The field, and its new type.',
    required: true,
    validators: [readableBy(typeNamed)],
  },
  validate: (properties) =>
    [...properties.getDynamicProperties()]
      .filter(([key, type]) => isSpecial(key) && typeNamed(type) !== (key === 'record_time' ? 'long' : 'string'))
      .map(([key]) => ({ key, message: 'keeps its type. Copy it with AddFields, and convert the copy' })),
})
export class ConvertFieldsType {
  private types!: [string, FieldType][];

  init(context: ProcessContext): void {
    this.types = [...context.getDynamicProperties()].map(([name, type]) => [name, typeNamed(type)]);
  }

  processRecord(_context: ProcessContext, record: DataRecord): void {
    for (const [name, type] of this.types) {
      const field = record.getField(name);
      if (field !== undefined) record.setField(name, type, convert(field, type));
    }
  }
}
