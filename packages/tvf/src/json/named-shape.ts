import { fieldsOf } from '../contracts/contract';
import type { FieldCodec } from '../contracts/field-codecs';
import { deeper, under } from '../contracts/nested-codecs';
import type { ContractClass } from '../contracts/tag';
import type { Tvf } from '../tvf';
import { TvfError } from '../tvf-error';
import { expected, JSON_SCALARS, type JsonField, quote, type Reading } from './json-scalars';
import { isObject, type JsonShape, type Member, shownKey } from './json-shape';
import { RAW_MESSAGE } from './tagged-shape';

const shapes = new WeakMap<ContractClass, NamedShape>();

/** The shape of a message whose keys are the properties of a contract. */
export function namedShape(type: ContractClass): JsonShape {
  return shapes.get(type) ?? new NamedShape(type);
}

class NamedShape implements JsonShape {
  private readonly members: (Member & { readonly label: string })[];
  private readonly byKey: Map<string, Member>;

  constructor(type: ContractClass) {
    const fields = fieldsOf(type);
    // Before its members, since a contract may hold itself.
    shapes.set(type, this);
    this.members = fields.map(({ property: key, tag, codec }) => ({
      key,
      tag,
      field: fieldOf(codec),
      label: `${quote(key)}:`,
    }));
    this.byKey = new Map(this.members.map((member) => [member.key, member]));
  }

  read(value: unknown, reading: Reading): Tvf {
    if (!isObject(value)) return expected(undefined, 'a JSON object');
    const message = new reading.tvfClass();
    for (const key of Object.keys(value)) {
      const { tag, field } = this.member(key);
      const item = value[key];
      reading.properties++;
      try {
        if (item !== null) field.put(message, tag, item, reading);
      } catch (error) {
        throw under(key, tag, error);
      }
    }
    return message;
  }

  write(message: Tvf, depth: number): string {
    let text = '';
    for (const { key, tag, field, label } of this.members) {
      if (!message.contains(tag)) continue;
      try {
        text += (text === '' ? label : `,${label}`) + field.write(message, tag, depth);
      } catch (error) {
        throw under(key, tag, error);
      }
    }
    return `{${text}}`;
  }

  member(key: string): Member {
    const member = this.byKey.get(key);
    if (member === undefined) throw new TvfError('conversion', `unknown property ${shownKey(key)}`);
    return member;
  }

  membersOf(message: Tvf): Member[] {
    return this.members.filter(({ tag }) => message.contains(tag));
  }
}

function fieldOf(codec: FieldCodec): JsonField {
  if (codec.item !== undefined) return listField(fieldOf(codec.item));
  if (codec.contract === undefined) return JSON_SCALARS.get(codec) ?? RAW_MESSAGE;
  const shape = namedShape(codec.contract);
  return {
    put: (message, tag, value, reading) => message.putBuffer(tag, shape.read(value, reading)),
    write: (message, tag, depth) => shape.write(message.getBuffer(tag), deeper(tag, depth)),
  };
}

function listField(item: JsonField): JsonField {
  return {
    item,
    put(message, tag, value, reading): void {
      if (!Array.isArray(value)) expected(tag, 'an array');
      const list = new reading.tvfClass();
      for (let index = 0; index < value.length; index++) {
        try {
          item.put(list, index + 1, value[index], reading);
        } catch (error) {
          throw under(`[${index}]`, index + 1, error);
        }
      }
      message.putBuffer(tag, list);
    },
    write(message, tag, depth): string {
      const list = message.getBuffer(tag);
      const level = deeper(tag, depth);
      const items = list.keys().map((_, index) => {
        try {
          return item.write(list, index + 1, level);
        } catch (error) {
          throw under(`[${index}]`, index + 1, error);
        }
      });
      return `[${items.join(',')}]`;
    },
  };
}
