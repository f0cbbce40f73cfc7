import type { Properties } from '../components';
import type { DataRecord } from '../data-record';
import { mapWithinTime, Thrown } from '../patterns/within-time';
import { errorEntry } from '../record-error';
import { REGEX_TIMEOUT } from './shared-keys';

/**
 * The two steps of a processor that runs the user's patterns. `match` only reads, under `regex.timeout`; `set` then
 * changes the record, or gives false to drop it. A throw from either fails that record.
 */
export async function matchThenSet<Found>(
  properties: Properties,
  records: readonly DataRecord[],
  match: (record: DataRecord) => Found,
  set: (record: DataRecord, found: Found) => unknown,
): Promise<DataRecord[]> {
  const all = await mapWithinTime(records, properties.getProperty(REGEX_TIMEOUT).asInteger(), match);
  return records.filter((record, index) => {
    const found = all[index] as Found | Thrown;
    if (found instanceof Thrown) return record.addError(...errorEntry(found.error));
    try {
      return set(record, found) !== false;
    } catch (error) {
      return record.addError(...errorEntry(error));
    }
  });
}
