import { parseJson } from '../../formats/json-reader';
import { reasonOf } from '../../reason';
import { type DataRecord, dataOf } from '../data-record';
import { RecordError } from '../record-error';

/** The data in a field: its text parsed, or the map, array or record that it already is. */
export function jsonIn(record: DataRecord, name: string): unknown {
  const field = record.requireField(name);
  if (field.type === 'map' || field.type === 'array' || field.type === 'record') return dataOf(record)[name];
  try {
    return parseJson(field.asString());
  } catch (error) {
    throw new RecordError('json_parsing_error', `${name}: ${reasonOf(error)}`);
  }
}
