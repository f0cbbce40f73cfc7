import { BuiltIn, type ProcessContext, type Properties } from '../components';
import type { DataRecord } from '../data-record';
import { javaPattern } from '../patterns/java-pattern';
import { PropertyDescriptor, readableBy, Validators } from '../property';
import { RecordError } from '../record-error';
import { TimeReader } from '../time-reader';
import { spellingOf } from '../time-spellings';
import { matchThenSet } from './match-then-set';
import { flag, groupMistake, NAMES, namesIn, REGEX_TIMEOUT } from './shared-keys';

interface Rule {
  readonly regex: RegExp;
  readonly names: readonly string[];
}

interface Match {
  readonly names: readonly string[];
  readonly groups: RegExpExecArray;
}

const PATTERN = readableBy(javaPattern);
const ALTERNATIVE = /^alt\.value\.(regex|fields)\.(\d+)$/;

/** The keys of each pattern for the value, and of its names, in the order in which they are tried. */
function valueKeys(properties: Properties): [regex: string, fields: string][] {
  const numbers = new Set([...properties.getDynamicProperties().keys()].map((key) => key.replace(ALTERNATIVE, '$2')));
  const alternatives = [...numbers].sort((a, b) => Number(a) - Number(b));
  return [
    ['value.regex', 'value.fields'],
    ...alternatives.map((n): [string, string] => [`alt.value.regex.${n}`, `alt.value.fields.${n}`]),
  ];
}

function validate(properties: Properties): { key: string; message: string }[] {
  const at = (key: string): string | undefined => properties.getProperty(key).rawValue as string | undefined;
  return [...valueKeys(properties), ['key.regex', 'key.fields'] as const].flatMap(([regexKey, key]) => {
    const [regex, fields] = [at(regexKey), at(key)];
    if (regex === undefined) return { key, message: `needs ${regexKey} beside it` };
    if (fields === undefined) return { key: regexKey, message: `needs ${key} beside it` };
    const unreadable = PATTERN(regex);
    if (unreadable !== undefined) return { key: regexKey, message: unreadable };
    // A pattern with no group gives its whole match to one name, and may be a mere test of the line.
    const { groups } = javaPattern(regex);
    const message = NAMES(fields) ?? (groups === 0 ? undefined : groupMistake(groups, namesIn(fields)));
    return message === undefined ? [] : { key, message };
  });
}

function firstMatch(rules: readonly Rule[], text: string): Match | undefined {
  for (const { regex, names } of rules) {
    regex.lastIndex = 0;
    const groups = regex.exec(text);
    if (groups === null) continue;
    if (groups.length > 1 || names.length === 1) return { names, groups };
    throw new RecordError('regex_matching_error', `the pattern has no group for its ${names.length} fields`);
  }
  return undefined;
}

/** Cuts the text in `record_value` into fields. */
@BuiltIn({
  name: 'SplitText',
  description:
    'Cuts the text in record_value into string fields, one for each group of a pattern. An empty line gives nothing.',
  dynamic: {
    name: 'alt.value.regex.N, alt.value.fields.N',
    description: 'A pattern and its names, tried in the order of N if those before do not match.',
    keys: ALTERNATIVE,
  },
  validate,
  readsText: () => true,
})
export class SplitText {
  static readonly VALUE_REGEX = new PropertyDescriptor({
    name: 'value.regex',
    description: 'The pattern. It must match at the start of the line.',
    required: true,
    validators: [PATTERN],
  });
  static readonly VALUE_FIELDS = new PropertyDescriptor({
    name: 'value.fields',
    description: 'A name for each group, with commas between. A group named record_time is read as a date.',
    required: true,
    validators: [NAMES],
  });
  static readonly KEY_REGEX = new PropertyDescriptor({
    name: 'key.regex',
    description: 'The pattern for record_key, if the record has one.',
    default: '.*',
    validators: [PATTERN],
  });
  static readonly KEY_FIELDS = new PropertyDescriptor({
    name: 'key.fields',
    description: 'A name for each of its groups.',
    default: 'record_key',
    validators: [NAMES],
  });
  static readonly RECORD_TYPE = new PropertyDescriptor({
    name: 'record.type',
    description: 'The record_type to set.',
    default: 'record',
    validators: [Validators.NON_EMPTY],
  });
  static readonly KEEP_RAW_CONTENT = flag('keep.raw.content', 'Whether record_value and record_key stay.', true);
  static readonly TIME_ZONE_RECORD_TIME = new PropertyDescriptor({
    name: 'timezone.record.time',
    description: 'The zone of a record_time that names none.',
    default: 'UTC',
    validators: [readableBy((zone) => new TimeReader(zone))],
  });
  static readonly RECORD_TIME_FORMAT = new PropertyDescriptor({
    name: 'record.time.format',
    description:
      'The form of record_time, such as dd/MM/yyyy HH:mm:ss, epoch or epoch_millis. Without it, the usual spellings are read.',
    validators: [readableBy(spellingOf)],
  });
  static readonly REGEX_TIMEOUT = REGEX_TIMEOUT;

  private valueRules!: Rule[];
  private keyRules!: Rule[];
  private times!: TimeReader;

  init(context: ProcessContext): void {
    const text = (key: PropertyDescriptor | string): string => context.getProperty(key).asString();
    const ruleOf = ([regex, fields]: [string, string]): Rule => ({
      regex: javaPattern(text(regex), 'y').regex,
      names: namesIn(text(fields)),
    });
    this.valueRules = valueKeys(context).map(ruleOf);
    this.keyRules = [ruleOf(['key.regex', 'key.fields'])];
    const format = context.getProperty(SplitText.RECORD_TIME_FORMAT);
    this.times = new TimeReader(
      text(SplitText.TIME_ZONE_RECORD_TIME),
      format.rawValue as string | undefined,
      format.name,
    );
  }

  process(context: ProcessContext, records: DataRecord[]): Promise<DataRecord[]> {
    const type = context.getProperty(SplitText.RECORD_TYPE).asString();
    const keepsRaw = context.getProperty(SplitText.KEEP_RAW_CONTENT).asBoolean();
    return matchThenSet(
      context,
      records,
      (record) => this.match(record),
      (record, matches) => {
        if (matches.length === 0) return false;
        // The time comes first: if it cannot be read, the record fails with its line and nothing else.
        for (const match of matches) this.setTime(record, match);
        record.setType(type);
        if (!keepsRaw) record.removeField('record_value').removeField('record_key');
        for (const match of matches) setGroups(record, match);
        return true;
      },
    );
  }

  private match(record: DataRecord): Match[] {
    const line = record.requireField('record_value').asString();
    if (line.trim() === '') return [];
    const value = firstMatch(this.valueRules, line);
    if (value === undefined) throw new RecordError('regex_matching_error', 'the line does not match value.regex');
    const written = record.getField('record_key');
    if (!written?.isSet() || written.rawValue === '') return [value];
    const key = firstMatch(this.keyRules, written.asString());
    if (key === undefined) throw new RecordError('regex_matching_error', 'record_key does not match key.regex');
    return key.names[0] === 'record_key' && key.groups.length === 1 ? [value] : [key, value];
  }

  private setTime(record: DataRecord, match: Match): void {
    const index = match.names.indexOf('record_time');
    const text = index < 0 ? undefined : groupAt(match, index);
    if (text !== undefined) record.setTime(this.times.read(text, 'record_time'));
  }
}

function groupAt({ groups }: Match, index: number): string | undefined {
  const text = groups[groups.length === 1 ? 0 : index + 1];
  return text?.includes('"') ? text.replaceAll('"', '') : text;
}

function setGroups(record: DataRecord, match: Match): void {
  const { names } = match;
  for (let index = 0; index < names.length; index++) {
    const [name, text] = [names[index] as string, groupAt(match, index)];
    if (text !== undefined && name !== 'record_time') record.setStringField(name, text);
  }
}
