import { BuiltIn, type ProcessContext } from '../components';
import type { DataRecord } from '../data-record';
import { isSpecial } from '../field-type';
import { PropertyDescriptor } from '../property';
import { NAMES, namesIn } from './shared-keys';

/** Renames fields. */
@BuiltIn({
  name: 'NormalizeFields',
  description: 'Renames fields. A name that the record lacks is passed over.',
  dynamic: {
    name: 'NEW: old1,old2',
    description: 'The new name, and the names that it replaces.',
    required: true,
    validators: [NAMES],
  },
})
export class NormalizeFields {
  static readonly CONFLICT_RESOLUTION_POLICY = new PropertyDescriptor({
    name: 'conflict.resolution.policy',
    description:
      'When the new name is taken: change nothing, overwrite it, keep it and remove the other, or overwrite it and keep the other. The last also copies when the name is free.',
    allowedValues: ['do_nothing', 'overwrite_existing', 'keep_only_old_field', 'keep_both_fields'],
    default: 'do_nothing',
  });

  private renames!: (readonly [from: string, to: string])[];
  private policy!: string;

  init(context: ProcessContext): void {
    this.renames = [...context.getDynamicProperties()].flatMap(([to, list]) =>
      namesIn(list).map((from) => [from, to] as const),
    );
    this.policy = context.getProperty(NormalizeFields.CONFLICT_RESOLUTION_POLICY).asString();
  }

  processRecord(_context: ProcessContext, record: DataRecord): void {
    const { policy } = this;
    for (const [from, to] of this.renames) {
      const field = record.getField(from);
      const taken = record.hasField(to) && !isSpecial(to);
      if (field === undefined || from === to || (taken && policy === 'do_nothing')) continue;
      if (!taken || policy !== 'keep_only_old_field') record.setField(to, field.type, field.rawValue);
      if (policy !== 'keep_both_fields') record.removeField(from);
    }
  }
}
