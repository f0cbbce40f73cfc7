import { reasonOf } from '../reason';
import type { ComponentKind, ProcessContext, RecordOutcome, RecordProcessorHooks } from './components';
import { type DataRecord, inside, isRecord } from './data-record';
import { errorEntry } from './record-error';

/** A record processor with its configuration, after its `init`. */
export interface ConfiguredProcessor {
  readonly context: ProcessContext;
  /** Gives the records that came out, the failed ones among them. It never rejects. */
  process(records: readonly DataRecord[]): Promise<DataRecord[]>;
  /** Calls `terminate`. */
  close(): Promise<void>;
}

export async function startProcessor(
  kind: ComponentKind,
  hooks: RecordProcessorHooks,
  context: ProcessContext,
): Promise<ConfiguredProcessor> {
  if ((hooks.process === undefined) === (hooks.processRecord === undefined))
    throw new TypeError(`${kind.name} needs process or processRecord, and not both`);
  try {
    await hooks.init?.(context);
  } catch (cause) {
    throw new Error(`Cannot start the record processor ${context.name}: ${reasonOf(cause)}`, { cause });
  }
  return {
    context,
    process: (records) => (hooks.process ? wholeBatch(hooks, context, records) : oneByOne(hooks, context, records)),
    close: async (): Promise<void> => {
      await hooks.terminate?.();
    },
  };
}

async function wholeBatch(
  hooks: RecordProcessorHooks,
  context: ProcessContext,
  records: readonly DataRecord[],
): Promise<DataRecord[]> {
  try {
    // A copy, which the processor may empty before it throws.
    const given: unknown = await hooks.process?.(context, [...records]);
    if (Array.isArray(given) && given.every(isRecord)) return given;
    throw new TypeError('process must give an array of DataRecord');
  } catch (error) {
    const [type, message] = errorEntry(error);
    return records.map((record) => record.addError(type, `${message} (this failed a batch of ${records.length})`));
  }
}

async function oneByOne(
  hooks: RecordProcessorHooks,
  context: ProcessContext,
  records: readonly DataRecord[],
): Promise<DataRecord[]> {
  const results: DataRecord[] = [];
  for (const record of records) {
    try {
      const given = hooks.processRecord?.(context, record);
      const outcome = (
        given !== undefined && given !== null && 'then' in Object(given) ? await given : given
      ) as RecordOutcome;
      if (outcome === undefined || outcome === record) results.push(record);
      else if (outcome !== null) for (const made of madeFrom(record, outcome)) results.push(made);
    } catch (error) {
      results.push(record.addError(...errorEntry(error)));
    }
  }
  return results;
}

function madeFrom(record: DataRecord, outcome: unknown): DataRecord[] {
  const made: unknown[] = Array.isArray(outcome) ? outcome : [outcome];
  if (!made.every(isRecord)) throw new TypeError('the result must be a DataRecord, an array of them, null or nothing');
  for (const each of made) if (inside(each).origin < 0) inside(each).origin = inside(record).origin;
  return made;
}
