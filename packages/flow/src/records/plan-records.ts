import { ConfigError } from '@prosa/core';
import type { EndpointSettings } from '../endpoints/endpoint-settings';
import type { FlowSettings } from '../engine/flow-settings';
import type { Format } from '../formats/format';
import { reasonOf } from '../reason';
import { findKind } from './catalog';
import { problemsOf, propertiesOf } from './configuration';
import type { Serializer } from './serializer-names';
import { readSchema } from './serializers';

/** What the keys of a flow with `processors` come to. */
export interface RecordPlan {
  /** Undefined leaves it to each message's format. */
  readonly reads: Serializer | undefined;
  readonly writes: Serializer;
  readonly inputSchema: string;
  readonly outputSchema: string;
}

function refuse(key: string, message: string): never {
  throw new ConfigError([{ key, message }]);
}

export function planRecords(settings: FlowSettings): RecordPlan {
  if (settings.logic !== undefined)
    refuse('logic', 'cannot stand beside processors, which are the logic. Use the Script processor.');
  if (settings.inputs !== undefined) refuse('inputs', 'cannot be read by processors. Give each input a flow.');
  let readsText = false;
  for (const { component, configuration } of settings.processors ?? []) {
    const kind = findKind('processor', component);
    // Each step reports its own mistakes.
    if (kind === undefined || problemsOf(kind, configuration).length > 0) continue;
    readsText ||= kind.readsText?.(propertiesOf(kind, configuration)) === true;
    if (kind.stateful && (settings.instances ?? 1) > 1)
      refuse('instances', `must be 1, because ${kind.name} has to see every record.`);
  }
  const reads =
    settings.inputSerializer ?? (settings.inputSchema !== undefined ? 'avro' : readsText ? 'none' : undefined);
  const writes = settings.outputSerializer ?? (settings.outputSchema !== undefined ? 'avro' : 'json');
  return {
    reads,
    writes,
    inputSchema: schemaFor('input', reads, settings.inputSchema),
    outputSchema: schemaFor('output', writes, settings.outputSchema),
  };
}

function schemaFor(side: string, serializer: Serializer | undefined, given: string | undefined): string {
  if (serializer !== 'avro') return '';
  if (given === undefined) refuse(`${side}_serializer`, `avro needs ${side}_schema.`);
  try {
    return readSchema(given);
  } catch (error) {
    return refuse(`${side}_schema`, `${reasonOf(error)}.`);
  }
}

/** The endpoint with the format that records need, unless it names its own. Throws a `ConfigError` if it cannot hold them. */
export function forRecords(
  settings: EndpointSettings,
  role: 'input' | 'output',
  { reads, writes }: RecordPlan,
): EndpointSettings {
  if (role === 'input' && settings.onReceive !== undefined)
    refuse('', 'on_receive cannot stand before processors. Use the Script processor.');
  const isFile = settings.url.startsWith('file:');
  const serializer = role === 'input' ? reads : writes;
  if (isFile && serializer === 'avro')
    refuse('', 'a file cannot tell one Avro datum from the next. Use a queue, or dir: for a file each.');
  if (settings.format !== undefined || (!isFile && !settings.url.startsWith('dir:'))) return settings;
  const named = settings.outputFormat();
  let format: Format | undefined;
  if (role === 'output') format = serializer === 'json' && isFile && named === 'JSON' ? 'JSONL' : undefined;
  else if (serializer === 'avro') format = 'RAW';
  // A log's lines may look like CSV, JSON or XML.
  else if (isFile && (serializer === 'none' || serializer === 'string') && (named === undefined || named === 'CSV'))
    format = 'TEXT';
  return format === undefined ? settings : settings.with({ format });
}
