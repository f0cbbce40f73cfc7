import { BuiltIn, type ProcessContext } from '../components';
import type { DataRecord } from '../data-record';
import { javaPattern } from '../patterns/java-pattern';
import { PropertyDescriptor, readableBy, Validators } from '../property';
import { matchThenSet } from './match-then-set';
import { CONFLICT_POLICY, conflictRule, flag, namesAndPattern, REGEX_TIMEOUT } from './shared-keys';

function ruleOf(value: string): { target: string; regex: RegExp } {
  const [[target = '', ...more], pattern] = namesAndPattern(value, 'target:regex');
  if (more.length > 0) throw new Error('must name one target, which becomes an array');
  return { target, regex: javaPattern(pattern, 'g').regex };
}

/** As Java splits: the last part holds the rest, and a limit of 0 drops empty parts at the end. */
function split(text: string, regex: RegExp, limit: number): string[] {
  const parts: string[] = [];
  let from = 0;
  for (const { index, 0: separator } of text.matchAll(regex)) {
    if (parts.length === limit - 1) break;
    if (index === 0 && separator === '') continue;
    parts.push(text.slice(from, index));
    from = index + separator.length;
  }
  parts.push(text.slice(from));
  if (limit === 0 && text !== '') while (parts.at(-1) === '') parts.pop();
  return parts;
}

/** Splits a field into an array. */
@BuiltIn({
  name: 'SplitField',
  description: 'Splits a field at a pattern, into an array of strings. A record fails if it lacks the field.',
  dynamic: {
    name: 'FIELD: target:regex',
    description: 'The field to read, the name of the array, and the separator.',
    required: true,
    validators: [readableBy(ruleOf)],
  },
  readsText: (properties) => properties.getDynamicProperties().has('record_value'),
})
export class SplitField {
  static readonly CONFLICT_RESOLUTION_POLICY = CONFLICT_POLICY;
  static readonly SPLIT_LIMIT = new PropertyDescriptor({
    name: 'split.limit',
    description:
      'The most parts; the last holds the rest. With 0 or -1 there is no limit, and 0 drops empty parts at the end.',
    default: 10,
    validators: [Validators.INTEGER],
  });
  static readonly SPLIT_COUNTER_ENABLE = flag(
    'split.counter.enable',
    'Whether to add an int field with the number of parts.',
    false,
  );
  static readonly SPLIT_COUNTER_SUFFIX = new PropertyDescriptor({
    name: 'split.counter.suffix',
    description: "What follows the target in that field's name.",
    default: 'Counter',
    validators: [Validators.NON_EMPTY],
  });
  static readonly REGEX_TIMEOUT = REGEX_TIMEOUT;

  private rules!: { field: string; target: string; regex: RegExp }[];

  init(context: ProcessContext): void {
    this.rules = [...context.getDynamicProperties()].map(([field, value]) => ({ field, ...ruleOf(value) }));
  }

  process(context: ProcessContext, records: DataRecord[]): Promise<DataRecord[]> {
    const maySet = conflictRule(context);
    const limit = context.getProperty(SplitField.SPLIT_LIMIT).asInteger();
    const counts = context.getProperty(SplitField.SPLIT_COUNTER_ENABLE).asBoolean();
    const suffix = context.getProperty(SplitField.SPLIT_COUNTER_SUFFIX).asString();
    return matchThenSet(
      context,
      records,
      (record) =>
        this.rules.map(({ field, target, regex }) => ({
          target,
          parts: split(record.requireField(field).asString(), regex, limit),
        })),
      (record, found) => {
        for (const { target, parts } of found) {
          if (!maySet(record, target)) continue;
          record.setField(target, 'array', parts);
          if (counts) record.setField(target + suffix, 'int', parts.length);
        }
      },
    );
  }
}
