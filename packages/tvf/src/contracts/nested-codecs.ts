import { MAX_DEPTH, tooDeep } from '../fields/fields';
import { maskNested, masks } from '../masks';
import type { Tvf, TvfClass } from '../tvf';
import { TvfError } from '../tvf-error';
import type { FieldCodec } from './field-codecs';

/** The side of a contract that a nested field uses. */
export interface MessageCodec {
  readonly type: new () => object;
  write(value: unknown, tvfClass: TvfClass, depth: number): Tvf;
  read(message: Tvf, depth: number): object;
  maskInPlace(message: Tvf, depth: number): void;
}

/** Puts a property or a list index in front of an error's path, as the error rises. */
export function under(step: string, tag: number, error: unknown): unknown {
  if (!(error instanceof TvfError)) return error;
  const rest = error.field === undefined ? '' : error.field.startsWith('[') ? error.field : `.${error.field}`;
  return new TvfError(error.kind, error.reason, error.field === undefined ? tag : error.tag, step + rest);
}

// A contract may hold itself, so a cyclic value or a deep all-text message would otherwise overflow the stack.
export function deeper(tag: number, depth: number): number {
  if (depth >= MAX_DEPTH) throw tooDeep(tag);
  return depth + 1;
}

export function nestedCodec(contract: MessageCodec): FieldCodec {
  return {
    contract: contract.type,
    put(message, tag, value, tvfClass, depth): void {
      message.putBuffer(tag, contract.write(value, tvfClass, deeper(tag, depth)));
    },
    get(message, tag, depth): object {
      return contract.read(message.getBuffer(tag), deeper(tag, depth));
    },
    mask(message, tag, mask, depth): void {
      if (mask) message.remove(tag);
      else maskNested(message, tag, (nested) => contract.maskInPlace(nested, deeper(tag, depth)));
    },
  };
}

/** A list is a nested message whose tags count from 1. */
export function listCodec(item: FieldCodec): FieldCodec {
  return {
    item,
    put(message, tag, value, tvfClass, depth): void {
      if (!Array.isArray(value)) throw new TvfError('type-mismatch', 'expected an array', tag);
      const list = new tvfClass();
      const level = deeper(tag, depth);
      for (let index = 0; index < value.length; index++) {
        try {
          item.put(list, index + 1, value[index], tvfClass, level);
        } catch (error) {
          throw under(`[${index}]`, index + 1, error);
        }
      }
      message.putBuffer(tag, list);
    },
    get(message, tag, depth): unknown[] {
      const list = message.getBuffer(tag);
      const level = deeper(tag, depth);
      return list.keys().map((key, index) => {
        if (key !== index + 1)
          throw new TvfError('conversion', 'the tags of a list must count from 1, with no gap', tag);
        try {
          return item.get(list, key, level);
        } catch (error) {
          throw under(`[${index}]`, key, error);
        }
      });
    },
    mask(message, tag, mask, depth): void {
      if (mask === masks.hide) message.remove(tag);
      maskNested(message, tag, (list) => {
        for (const key of list.keys()) item.mask(list, key, mask, deeper(tag, depth));
      });
    },
  };
}
