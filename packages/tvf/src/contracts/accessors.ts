import type { MaskFunction } from '../masks';
import type { Tvf, TvfClass } from '../tvf';
import { TvfError } from '../tvf-error';
import type { FieldCodec } from './field-codecs';
import { under } from './nested-codecs';

export interface Field {
  readonly tag: number;
  readonly property: string;
  readonly codec: FieldCodec;
  readonly mask: MaskFunction | undefined;
  readonly required: boolean;
}

/** Moves every field of one contract between an object and a message. */
export interface Accessors {
  write(value: object, message: Tvf, tvfClass: TvfClass, depth: number): void;
  read(message: Tvf, instance: object, depth: number): void;
}

function missing(): TvfError {
  return new TvfError('field-not-found', 'missing');
}

export function accessorsOf(fields: readonly Field[]): Accessors {
  return {
    write(value, message, tvfClass, depth): void {
      for (const { tag, property, codec, required } of fields) {
        try {
          const item = (value as Record<string, unknown>)[property];
          if (item !== undefined && item !== null) codec.put(message, tag, item, tvfClass, depth);
          else if (required) throw missing();
        } catch (error) {
          throw under(property, tag, error);
        }
      }
    },
    read(message, instance, depth): void {
      for (const { tag, property, codec, required } of fields) {
        try {
          if (message.contains(tag)) (instance as Record<string, unknown>)[property] = codec.get(message, tag, depth);
          else if (required) throw missing();
        } catch (error) {
          throw under(property, tag, error);
        }
      }
    },
  };
}
