import type { Holder } from '../../formats/data';
import { BuiltIn, type ProcessContext } from '../components';
import type { DataRecord } from '../data-record';
import { typeOfValue } from '../field-type';
import { PropertyDescriptor, Validators } from '../property';
import { RecordError } from '../record-error';
import { jsonIn } from './json-field';
import { flag } from './shared-keys';

/** Makes a field of each key of a JSON object. */
@BuiltIn({
  name: 'SetJsonAsFields',
  description: 'Makes a field of each key of the JSON object in a field. A record fails if that is no JSON object.',
  readsText: (properties) => properties.getProperty('json.field').asString() === 'record_value',
})
export class SetJsonAsFields {
  static readonly JSON_FIELD = new PropertyDescriptor({
    name: 'json.field',
    description: 'The field that holds the JSON.',
    default: 'record_value',
    validators: [Validators.NON_EMPTY],
  });
  static readonly KEEP_JSON_FIELD = flag('keep.json.field', 'Whether that field stays.', false);
  static readonly OVERWRITE_EXISTING_FIELD = flag(
    'overwrite.existing.field',
    'Whether a key replaces a field that the record has.',
    true,
  );
  static readonly OMIT_NULL_ATTRIBUTES = flag(
    'omit.null.attributes',
    'Whether to leave out keys that are null.',
    false,
  );
  static readonly OMIT_EMPTY_STRING_ATTRIBUTES = flag(
    'omit.empty.string.attributes',
    'Whether to leave out keys that are empty strings.',
    false,
  );
  static readonly DEBUG = flag('debug', 'Whether to log the names that it sets.', false);

  processRecord(context: ProcessContext, record: DataRecord): void {
    const is = (property: PropertyDescriptor): boolean => context.getProperty(property).asBoolean();
    const source = context.getProperty(SetJsonAsFields.JSON_FIELD).asString();
    const data = jsonIn(record, source);
    if (typeOfValue(data) !== 'map') throw new RecordError('json_parsing_error', `${source} is JSON, but no object`);
    const keepsSource = is(SetJsonAsFields.KEEP_JSON_FIELD);
    const overwrites = is(SetJsonAsFields.OVERWRITE_EXISTING_FIELD);
    const fields = { ...(data as Holder) };
    for (const [name, value] of Object.entries(fields)) {
      const omitted =
        value === null
          ? is(SetJsonAsFields.OMIT_NULL_ATTRIBUTES)
          : value === '' && is(SetJsonAsFields.OMIT_EMPTY_STRING_ATTRIBUTES);
      if (omitted || (!overwrites && record.hasField(name) && (keepsSource || name !== source)))
        Reflect.deleteProperty(fields, name);
    }
    record.setFields(fields);
    if (!keepsSource && !Object.hasOwn(fields, source)) record.removeField(source);
    if (is(SetJsonAsFields.DEBUG)) context.logger.info(`${context.name} sets ${Object.keys(fields).join(', ')}`);
  }
}
