import { reasonOf } from '../../reason';
import { BuiltIn, type ProcessContext, type Properties } from '../components';
import { convert, typeNamed } from '../convert';
import { DataRecord } from '../data-record';
import type { FieldType } from '../field-type';
import { type Template, templateOf } from '../template';
import { CONFLICT_POLICY, conflictRule, type MaySet } from './shared-keys';

const SUFFIX = /(?:\.field)?\.type$|\.field\.name$/;

interface Addition {
  readonly name: Template;
  readonly value: Template;
  readonly type: FieldType | undefined;
}

/** `FIELD.type` is a field of its own unless `FIELD` is added too. */
function isAboutAnother(key: string, all: ReadonlyMap<string, string>): boolean {
  return SUFFIX.test(key) && (key.includes('.field.') || all.has(key.replace(SUFFIX, '')));
}

function validate(properties: Properties): { key: string; message: string }[] {
  const all = properties.getDynamicProperties();
  return [...all].flatMap(([key, text]) => {
    try {
      if (!isAboutAnother(key, all) || key.endsWith('.name')) templateOf(key, text);
      if (!isAboutAnother(key, all)) return [];
      const owner = key.replace(SUFFIX, '');
      const value = all.get(owner);
      if (value === undefined) return { key, message: `needs ${owner} beside it` };
      const type = key.endsWith('.type') ? typeNamed(text) : undefined;
      if (type !== undefined && !value.includes('${')) convert(templateOf(owner, value)(new DataRecord()), type);
      return [];
    } catch (error) {
      return { key, message: reasonOf(error) };
    }
  });
}

/** Adds fields of fixed or composed values. */
@BuiltIn({
  name: 'AddFields',
  description: 'Adds fields. A record fails if it lacks a field that a value names.',
  dynamic: {
    name: 'FIELD: value',
    description:
      'The field to add, and its value, in which ${other} is another field. FIELD.field.type gives it a type, and FIELD.field.name another name.',
    required: true,
    templated: true,
  },
  validate,
})
export class AddFields {
  static readonly CONFLICT_RESOLUTION_POLICY = CONFLICT_POLICY;

  private additions!: Addition[];
  private maySet!: MaySet;

  init(context: ProcessContext): void {
    const all = context.getDynamicProperties();
    this.maySet = conflictRule(context);
    this.additions = [...all].flatMap(([key, text]) => {
      if (isAboutAnother(key, all)) return [];
      const type = all.get(`${key}.field.type`) ?? all.get(`${key}.type`);
      return {
        name: templateOf(key, all.get(`${key}.field.name`) ?? key),
        value: templateOf(key, text),
        type: type === undefined ? undefined : typeNamed(type),
      };
    });
  }

  processRecord(_context: ProcessContext, record: DataRecord): void {
    for (const addition of this.additions) {
      const name = addition.name(record).asString();
      if (!this.maySet(record, name)) continue;
      const value = addition.value(record);
      const { type } = addition;
      record.setField(name, type ?? value.type, type === undefined ? value.rawValue : convert(value, type));
    }
  }
}
