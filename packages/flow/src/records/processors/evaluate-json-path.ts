import type * as JsonPath from 'json-p3';
import { stringifyJson } from '../../formats/json-writer';
import { reasonOf } from '../../reason';
import { BuiltIn, type ProcessContext } from '../components';
import type { DataRecord } from '../data-record';
import { typeOfValue } from '../field-type';
import { PropertyDescriptor, readableBy, Validators } from '../property';
import { RecordError } from '../record-error';
import { jsonIn } from './json-field';
import { matchThenSet } from './match-then-set';
import { REGEX_TIMEOUT } from './shared-keys';

function compile(path: string): JsonPath.JSONPathQuery {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- only this processor needs it loaded
    return (require('json-p3') as typeof JsonPath).compile(path.trim());
  } catch (cause) {
    throw new Error(`is no JSONPath of RFC 9535: ${reasonOf(cause)}`, { cause });
  }
}

/** Makes fields of the parts of a JSON document. */
@BuiltIn({
  name: 'EvaluateJsonPath',
  description: 'Makes a string field of what each JSONPath finds. A record fails if its field is no JSON.',
  dynamic: {
    name: 'FIELD: $.path',
    description: 'The field to set, and a JSONPath of RFC 9535.',
    required: true,
    validators: [readableBy(compile)],
  },
  readsText: (properties) => properties.getProperty('json.input.field.name').asString() === 'record_value',
})
export class EvaluateJsonPath {
  static readonly JSON_INPUT_FIELD = new PropertyDescriptor({
    name: 'json.input.field.name',
    description: 'The field that holds the JSON.',
    default: 'record_value',
    validators: [Validators.NON_EMPTY],
  });
  static readonly RETURN_TYPE = new PropertyDescriptor({
    name: 'return.type',
    description:
      'With scalar, an object, an array or several results fail the record. With json, they become JSON text.',
    allowedValues: ['scalar', 'json'],
    default: 'scalar',
  });
  static readonly PATH_NOT_FOUND = new PropertyDescriptor({
    name: 'path.not.found.behavior',
    description: 'A path that finds nothing gives an empty string, with or without a warning; or fails the record.',
    allowedValues: ['ignore', 'warn', 'fail'],
    default: 'ignore',
  });
  static readonly NULL_VALUE_DEFAULT_REPRESENTATION = new PropertyDescriptor({
    name: 'Null Value Representation',
    description: 'What a null gives.',
    allowedValues: ['empty string', "the string 'null'"],
    default: 'empty string',
  });
  static readonly REGEX_TIMEOUT = REGEX_TIMEOUT;

  private queries!: { name: string; query: JsonPath.JSONPathQuery }[];

  init(context: ProcessContext): void {
    this.queries = [...context.getDynamicProperties()].map(([name, path]) => ({ name, query: compile(path) }));
  }

  process(context: ProcessContext, records: DataRecord[]): Promise<DataRecord[]> {
    const setting = (property: PropertyDescriptor): string => context.getProperty(property).asString();
    const source = setting(EvaluateJsonPath.JSON_INPUT_FIELD);
    const textOf = (name: string, values: unknown[], singular: boolean): string => {
      const scalars = setting(EvaluateJsonPath.RETURN_TYPE) === 'scalar';
      const value = singular || (scalars && values.length === 1) ? values[0] : values;
      const type = typeOfValue(value);
      if (type === 'null')
        return setting(EvaluateJsonPath.NULL_VALUE_DEFAULT_REPRESENTATION) === 'empty string' ? '' : 'null';
      if (scalars && (type === 'array' || type === 'map'))
        throw new RecordError(
          'json_path_error',
          `the path of ${name} finds more than a scalar. Set return.type to json`,
        );
      return typeof value === 'string' ? value : stringifyJson(value);
    };
    const notFound = (name: string): string => {
      const [behavior, message] = [setting(EvaluateJsonPath.PATH_NOT_FOUND), `the path of ${name} finds nothing`];
      if (behavior === 'fail') throw new RecordError('json_path_error', message);
      if (behavior === 'warn') context.logger.warn(`${context.name}: ${message}`);
      return '';
    };
    return matchThenSet(
      context,
      records,
      (record) => {
        const data = jsonIn(record, source) as JsonPath.JSONValue;
        return this.queries.map(({ name, query }) => ({ name, query, values: query.query(data).values() }));
      },
      (record, found) => {
        for (const { name, query, values } of found)
          record.setStringField(
            name,
            values.length === 0 ? notFound(name) : textOf(name, values, query.singularQuery()),
          );
      },
    );
  }
}
