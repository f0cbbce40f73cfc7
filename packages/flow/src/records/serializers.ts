import { readFileSync } from 'node:fs';
import { types } from 'node:util';
import type { Stage } from '../engine/stage';
import { textOf } from '../formats/codec';
import { parseJson } from '../formats/json-reader';
import { decodeSource } from '../formats/source-text';
import { bytesOf, type FlowMessage } from '../message';
import { codeOf } from '../reason';
import { avroCodec } from './avro';
import { DataRecord, dataOf } from './data-record';
import { typeOfValue } from './field-type';
import type { Serializer } from './serializer-names';

/** The text of a schema that is given as JSON, or as the path of a file. Throws if it is no schema of a record. */
export function readSchema(given: string): string {
  let text = given;
  try {
    if (!given.trimStart().startsWith('{')) text = decodeSource(readFileSync(given));
  } catch (cause) {
    throw new Error(`the file of the Avro schema cannot be read (${codeOf(cause)})`, { cause });
  }
  avroCodec(text);
  return text;
}

export function holding(value: unknown): DataRecord {
  return new DataRecord().setField('record_value', typeOfValue(value), value);
}

function recordsOf(data: unknown): DataRecord[] {
  const one = (item: unknown): DataRecord =>
    typeOfValue(item) === 'map' ? DataRecord.fromJSON(item as object) : holding(item);
  return Array.isArray(data) ? data.map(one) : [one(data)];
}

/** How a message becomes records. With no serializer, its format decides. */
export function recordReader(
  serializer: Serializer | undefined,
  schema: string,
  stage: Stage,
): (message: FlowMessage) => DataRecord[] {
  const { encoding, maxDepth } = stage.settings;
  switch (serializer) {
    case 'none':
      return (message) => [
        holding(message.attributes.FMT === 'RAW' ? Buffer.from(message.body) : textOf(message, encoding)),
      ];
    case 'string':
      return (message) => [holding(textOf(message, encoding))];
    case 'bytes':
      return (message) => [holding(Buffer.from(message.body))];
    case 'json':
      return (message) => recordsOf(parseJson(textOf(message, encoding), maxDepth));
    case 'avro':
      return (message) => [DataRecord.fromAvro(schema, bytesOf(message))];
    case undefined:
      return (message) => recordsOf(stage.parse(message, {}));
  }
}

/** The data that an output gets for a record: an object, text or bytes. */
export function recordWriter(serializer: Serializer, schema: string): (record: DataRecord) => unknown {
  if (serializer === 'json') return dataOf;
  if (serializer === 'avro') return (record) => record.toAvro(schema);
  return (record) => {
    const field = record.requireField('record_value');
    if (serializer !== 'string' && types.isUint8Array(field.rawValue)) return Buffer.from(field.rawValue);
    return serializer === 'bytes' ? Buffer.from(field.asString()) : field.asString();
  };
}
