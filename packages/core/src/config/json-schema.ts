import type { Class } from '../class';
import { AppSettings } from './app-settings';
import type { Catalog, ProcKind } from './catalog';
import { defaultLinesOf } from './defaults-file';
import { snakeCase } from './key-spelling';
import type { Plain } from './plain-settings';
import { type Field, fieldsOf } from './settings-fields';
import type { Shape } from './shape';

type Schema = Record<string, unknown>;

/** Any value may be a variable, and a number or a boolean may be quoted. */
const VARIABLE = String.raw`\$\{`;
const LIMITS: Partial<Record<string, string>> = { min: 'minimum', max: 'maximum' };
const NOTHING = { type: 'null' };

/** Matches a key in each of the spellings that a file may use. */
function spellingsOf(key: string): string {
  const letters = Array.from(snakeCase(key), (char) => {
    if (char === '_') return '[-_]?';
    return /[a-z]/.test(char) ? `[${char}${char.toUpperCase()}]` : char.replace(/[$()*+./?[\\\]^{|}]/, '\\$&');
  });
  return `^${letters.join('')}$`;
}

function plainJson(plain: Plain): unknown {
  if (plain instanceof Map) return Object.fromEntries([...plain].map(([key, value]) => [key, plainJson(value)]));
  if (Array.isArray(plain)) return plain.map(plainJson);
  return typeof plain === 'bigint' || (typeof plain === 'number' && !Number.isFinite(plain)) ? String(plain) : plain;
}

/**
 * A JSON Schema of an application's configuration. It finds unknown keys and wrong types. It requires no key, since
 * another file or a variable may give it.
 */
export class SchemaWriter {
  private readonly definitions = new Map<Class<object>, { name: string; schema: Schema }>();

  constructor(private readonly catalog: Catalog) {}

  write(): Schema {
    const { kinds, declared } = this.catalog;
    const sections = declared.map(({ name, kind, adaptor }) => [name, this.sectionOf(kind, adaptor?.name)] as const);
    const top = this.keyed(new Map([...this.keysOf(AppSettings), ...sections, ['$schema', { type: 'string' }]]));
    const byKind = kinds.map((kind) => ({
      if: { properties: { proc: { const: kind.name } }, required: ['proc'] },
      then: this.sectionOf(kind, kind.defaultAdaptor?.name),
    }));
    return {
      $schema: 'http://json-schema.org/draft-07/schema#',
      ...top,
      patternProperties: { ...(top.patternProperties as object), '^\\.': true },
      additionalProperties: {
        type: 'object',
        properties: { proc: { enum: kinds.map(({ name }) => name) } },
        required: ['proc'],
        allOf: byKind,
      },
      definitions: Object.fromEntries([...this.definitions.values()].map(({ name, schema }) => [name, schema])),
    };
  }

  private sectionOf({ name, settings, adaptors }: ProcKind, chosen: string | undefined): Schema {
    const own = {
      proc: { const: name },
      adaptor: adaptors.length > 0 ? { enum: adaptors.map((each) => each.name) } : NOTHING,
      adaptor_config: {},
    };
    const configs = adaptors.flatMap((adaptor) => {
      if (adaptor.settings === undefined) return [];
      const named = {
        properties: { adaptor: { const: adaptor.name } },
        required: adaptor.name === chosen ? [] : ['adaptor'],
      };
      return { if: named, then: { properties: { adaptor_config: this.referTo(adaptor.settings) } } };
    });
    return {
      ...this.keyed(new Map([...Object.entries(own), ...this.keysOf(settings)])),
      ...(configs.length > 0 && { allOf: configs }),
    };
  }

  /** `properties` is what an editor offers, and the patterns admit the other spellings. */
  private keyed(keys: ReadonlyMap<string, Schema>): Schema {
    return {
      type: ['object', 'null'],
      properties: Object.fromEntries(keys),
      patternProperties: Object.fromEntries([...keys].map(([key, schema]) => [spellingsOf(key), schema])),
      additionalProperties: false,
    };
  }

  private keysOf(type: Class<object>): [string, Schema][] {
    const defaults = new Map(
      defaultLinesOf(type).flatMap((line) => ('value' in line ? [[line.key, plainJson(line.value)]] : [])),
    );
    return fieldsOf(type).map((field) => {
      const schema = this.valueOf(field.shape, field.rules);
      // A transform may take other forms too.
      const loose = field.transforms.length > 0 && field.shape.kind !== 'class' ? { anyOf: [schema, {}] } : schema;
      return [field.key, defaults.has(field.key) ? { ...loose, default: defaults.get(field.key) } : loose];
    });
  }

  private referTo(type: Class<object>): Schema {
    let known = this.definitions.get(type);
    if (known === undefined) {
      // Before its keys, which may lead back to it.
      this.definitions.set(
        type,
        (known = { name: `${type.name.replace(/\W/g, '')}${this.definitions.size}`, schema: {} }),
      );
      known.schema = this.keyed(new Map(this.keysOf(type)));
    }
    return { $ref: `#/definitions/${known.name}` };
  }

  private valueOf(shape: Shape, rules: Field['rules'] = []): Schema {
    const choices = rules.find(({ name, each }) => name === 'isIn' && !each)?.constraints[0] as unknown[] | undefined;
    if (choices !== undefined) return { anyOf: [{ enum: [...choices, null] }, { type: 'string', pattern: VARIABLE }] };
    switch (shape.kind) {
      case 'string':
        return { type: ['string', 'number', 'boolean', 'null'] };
      case 'boolean':
        return {
          type: ['boolean', 'string', 'null'],
          pattern: `${spellingsOf('true')}|${spellingsOf('false')}|${VARIABLE}`,
        };
      case 'number':
      case 'bigint':
        return { ...numberOf(rules), pattern: `^\\s*[-+]?([\\d.]|inf)|${VARIABLE}` };
      case 'duration':
        return {
          type: ['string', 'number', 'object', 'null'],
          pattern: `^\\s*-?[\\d.]|${VARIABLE}`,
          description: 'A time, such as 250ms, 10s or 1m30s',
        };
      case 'class':
        return shape.discriminator ? { type: ['object', 'null'] } : this.referTo(shape.type);
      case 'list':
        return { type: ['array', 'string', 'null'], items: this.valueOf(shape.item), pattern: VARIABLE };
      case 'map':
        return { type: ['object', 'null'], additionalProperties: this.valueOf(shape.item) };
      default:
        return {};
    }
  }
}

function numberOf(rules: Field['rules']): Schema {
  const limits = rules.flatMap(({ name = '', constraints, each }) => {
    const limit = each ? undefined : LIMITS[name];
    return limit !== undefined && Number.isFinite(constraints[0]) ? [[limit, constraints[0] as number] as const] : [];
  });
  const has = (wanted: string): boolean => rules.some(({ name }) => name === wanted);
  return {
    type: [has('isInt') ? 'integer' : 'number', 'string', 'null'],
    ...Object.fromEntries(limits),
    ...(has('isPositive') && { exclusiveMinimum: 0 }),
  };
}
