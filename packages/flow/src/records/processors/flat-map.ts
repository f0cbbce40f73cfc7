import { BuiltIn, type ProcessContext } from '../components';
import { DataRecord, isRecord } from '../data-record';
import type { Field } from '../field';
import { isSpecial, typeOfValue } from '../field-type';
import { PropertyDescriptor } from '../property';
import { flag, NAMES, namesAt } from './shared-keys';

const POSITION = 'record_position';

/** A field holds leaves if it is a record, or an array of nothing but records and maps. */
function leavesIn({ name, rawValue: value }: Field): object[] {
  if (name === POSITION) return [];
  if (isRecord(value)) return [value];
  return Array.isArray(value) && value.every((item) => isRecord(item) || typeOfValue(item) === 'map')
    ? (value as object[])
    : [];
}

/** Makes a record of each record inside a record. */
@BuiltIn({
  name: 'FlatMap',
  description:
    'Makes a record of each record in a field, and of each object in an array of objects. A record with none goes on as it is.',
})
export class FlatMap {
  static readonly KEEP_ROOT_RECORD = flag(
    'keep.root.record',
    'Whether the outer record goes on too, after the new ones.',
    true,
  );
  static readonly COPY_ROOT_RECORD_FIELDS = flag(
    'copy.root.record.fields',
    'Whether each new record gets those fields of the outer one that it lacks.',
    true,
  );
  static readonly LEAF_RECORD_TYPE = new PropertyDescriptor({
    name: 'leaf.record.type',
    description: 'The record_type of the new records. Without it, each keeps its own.',
  });
  static readonly CONCAT_FIELDS = new PropertyDescriptor({
    name: 'concat.fields',
    description: 'Names whose value becomes the outer one, the separator, and the inner one.',
    validators: [NAMES],
  });
  static readonly CONCAT_SEPARATOR = new PropertyDescriptor({
    name: 'concat.separator',
    description: 'What stands between the two.',
    default: '/',
  });
  static readonly INCLUDE_POSITION = flag(
    'include.position',
    "Whether each new record gets the outer one's record_position.",
    true,
  );

  processRecord(context: ProcessContext, root: DataRecord): DataRecord[] {
    const is = (property: PropertyDescriptor): boolean => context.getProperty(property).asBoolean();
    const fields = root.getAllFields().filter(({ name }) => !isSpecial(name));
    const copied = fields.filter((field) =>
      field.name === POSITION
        ? is(FlatMap.INCLUDE_POSITION)
        : is(FlatMap.COPY_ROOT_RECORD_FIELDS) && leavesIn(field).length === 0,
    );
    const type = context.getProperty(FlatMap.LEAF_RECORD_TYPE).rawValue as string | undefined;
    const joined = namesAt(context, FlatMap.CONCAT_FIELDS);
    const separator = context.getProperty(FlatMap.CONCAT_SEPARATOR).asString();
    const leaves = fields.flatMap(leavesIn).map((inner) => {
      const leaf = isRecord(inner)
        ? inner.clone()
        : new DataRecord(root.getType()).setTime(root.getTime()).setFields(inner);
      for (const name of joined) {
        const [outer, own] = [root.getField(name), leaf.getField(name)];
        if (outer?.isSet() && own?.isSet()) leaf.setStringField(name, outer.asString() + separator + own.asString());
      }
      for (const field of copied) if (!leaf.hasField(field.name)) leaf.setField(field.name, field.type, field.rawValue);
      return type ? leaf.setType(type) : leaf;
    });
    return leaves.length === 0 || is(FlatMap.KEEP_ROOT_RECORD) ? [...leaves, root] : leaves;
  }
}
