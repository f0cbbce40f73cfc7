import { BuiltIn, type ProcessContext } from '../components';
import type { DataRecord } from '../data-record';
import { javaPattern } from '../patterns/java-pattern';
import { readableBy } from '../property';
import { RecordError } from '../record-error';
import { matchThenSet } from './match-then-set';
import { CONFLICT_POLICY, conflictRule, groupMistake, namesAndPattern, REGEX_TIMEOUT } from './shared-keys';

function ruleOf(value: string): { regex: RegExp; names: string[] } {
  const [names, pattern] = namesAndPattern(value, 'out1,out2:regex');
  const { regex, groups } = javaPattern(pattern);
  const mistake = groupMistake(groups, names);
  if (mistake !== undefined) throw new Error(mistake);
  return { regex, names };
}

/** Makes fields from the groups of a pattern. */
@BuiltIn({
  name: 'ApplyRegexp',
  description:
    'Looks for a pattern in a field, and makes a string field of each group. A record fails if it lacks the field, or the pattern is not found.',
  dynamic: {
    name: 'FIELD: out1,out2:regex',
    description: 'The field to read, the new names, and the pattern.',
    required: true,
    validators: [readableBy(ruleOf)],
  },
  readsText: (properties) => properties.getDynamicProperties().has('record_value'),
})
export class ApplyRegexp {
  static readonly CONFLICT_RESOLUTION_POLICY = CONFLICT_POLICY;
  static readonly REGEX_TIMEOUT = REGEX_TIMEOUT;

  private rules!: { field: string; regex: RegExp; names: string[] }[];

  init(context: ProcessContext): void {
    this.rules = [...context.getDynamicProperties()].map(([field, value]) => ({ field, ...ruleOf(value) }));
  }

  process(context: ProcessContext, records: DataRecord[]): Promise<DataRecord[]> {
    const maySet = conflictRule(context);
    const match = (record: DataRecord): Map<string, string> => {
      const found = new Map<string, string>();
      for (const { field, regex, names } of this.rules) {
        // A later key may read what an earlier one makes.
        const groups = regex.exec(found.get(field) ?? record.requireField(field).asString());
        if (groups === null) throw new RecordError('regex_matching_error', `${field} does not match its pattern`);
        names.forEach((name, index) => {
          const text = groups[groups.length === 1 ? 0 : index + 1];
          if (text !== undefined && maySet(record, name)) found.set(name, text);
        });
      }
      return found;
    };
    return matchThenSet(context, records, match, (record, found) =>
      found.forEach((text, name) => record.setStringField(name, text)),
    );
  }
}
