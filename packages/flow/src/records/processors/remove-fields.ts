import { BuiltIn, type ProcessContext } from '../components';
import { type DataRecord, inside } from '../data-record';
import { PropertyDescriptor } from '../property';
import { NAMES, namesAt } from './shared-keys';

/** Removes some fields, or all but some. */
@BuiltIn({
  name: 'RemoveFields',
  description: 'Removes some fields, or all but some. record_id, record_type and record_time stay.',
  validate: (properties) =>
    properties.getProperty('fields.to.remove').isSet() === properties.getProperty('fields.to.keep').isSet()
      ? [{ message: 'RemoveFields needs fields.to.remove or fields.to.keep, and not both' }]
      : [],
})
export class RemoveFields {
  static readonly FIELDS_TO_REMOVE = new PropertyDescriptor({
    name: 'fields.to.remove',
    description: 'Names, with commas between.',
    validators: [NAMES],
  });
  static readonly FIELDS_TO_KEEP = new PropertyDescriptor({
    name: 'fields.to.keep',
    description: 'Names, with commas between. All others go.',
    validators: [NAMES],
  });

  private removed!: string[];
  private kept!: Set<string>;

  init(context: ProcessContext): void {
    this.removed = namesAt(context, RemoveFields.FIELDS_TO_REMOVE);
    this.kept = new Set(namesAt(context, RemoveFields.FIELDS_TO_KEEP));
  }

  processRecord(_context: ProcessContext, record: DataRecord): void {
    const { kept, removed } = this;
    for (const name of kept.size === 0 ? removed : Object.keys(inside(record).values))
      if (!kept.has(name)) record.removeField(name);
  }
}
