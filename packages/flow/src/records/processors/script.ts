import { compileFunction } from 'node:vm';
import { findScript, loadScript } from '../../logics/scripts';
import { reasonOf } from '../../reason';
import { BuiltIn, type ProcessContext, type RecordOutcome } from '../components';
import { DataRecord } from '../data-record';
import { FieldType } from '../field-type';
import { PropertyDescriptor, readableBy } from '../property';

type Run = (record: DataRecord, context: ProcessContext) => RecordOutcome | PromiseLike<RecordOutcome>;

function compile(code: string): Run {
  try {
    const source = `'use strict'; return async (record, context) => {${code}\n}`;
    return (compileFunction(source, ['DataRecord', 'FieldType']) as (...given: unknown[]) => Run)(
      DataRecord,
      FieldType,
    );
  } catch (cause) {
    throw new Error(`is no JavaScript: ${reasonOf(cause)}`, { cause });
  }
}

/** Runs a script for each record. */
@BuiltIn({
  name: 'Script',
  description:
    'Runs a script for each record. It changes the record, or gives others in its place, or null to drop it. A throw fails the record.',
  dynamic: {
    name: 'param.NAME',
    description: "A value for the script, which reads it with context.getProperty('param.NAME').",
    keys: /^param\../,
  },
  validate: (properties) =>
    properties.getProperty('script.path').isSet() === properties.getProperty('script.code').isSet()
      ? [{ message: 'Script needs script.path or script.code, and not both' }]
      : [],
})
export class Script {
  static readonly SCRIPT_PATH = new PropertyDescriptor({
    name: 'script.path',
    description: 'A TypeScript or JavaScript file, with: export default (record, context) => ...',
    validators: [readableBy(findScript)],
  });
  static readonly SCRIPT_CODE = new PropertyDescriptor({
    name: 'script.code',
    description: 'The body of such a function, in JavaScript. It may use await, DataRecord and FieldType.',
    validators: [readableBy(compile)],
    templated: true,
  });

  private run!: Run;

  init(context: ProcessContext): void {
    const path = context.getProperty(Script.SCRIPT_PATH);
    const script = path.isSet() ? (loadScript(path.asString()) as unknown as { run: Run }) : undefined;
    this.run = script?.run ?? compile(context.getProperty(Script.SCRIPT_CODE).asString());
  }

  processRecord(context: ProcessContext, record: DataRecord): RecordOutcome | PromiseLike<RecordOutcome> {
    return this.run(record, context);
  }
}
