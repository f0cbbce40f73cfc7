import type { MaskFunction } from '../masks';
import type { Tvf, TvfClass } from '../tvf';
import { TvfError } from '../tvf-error';
import type { FieldCodec } from './field-codecs';
import { under } from './nested-codecs';

/** One `@Tag` property, resolved. */
export interface Field {
  readonly tag: number;
  readonly property: string;
  readonly codec: FieldCodec;
  readonly mask: MaskFunction | undefined;
  readonly required: boolean;
}

export function writeField(field: Field, value: unknown, message: Tvf, tvfClass: TvfClass, depth: number): void {
  if (value === undefined || value === null) {
    checkMissing(field);
    return;
  }
  try {
    field.codec.put(message, field.tag, value, tvfClass, depth);
  } catch (error) {
    throw under(field.property, field.tag, error);
  }
}

export function readField(field: Field, message: Tvf, instance: object, depth: number): void {
  if (!message.contains(field.tag)) {
    checkMissing(field);
    return;
  }
  try {
    (instance as Record<string, unknown>)[field.property] = field.codec.get(message, field.tag, depth);
  } catch (error) {
    throw under(field.property, field.tag, error);
  }
}

function checkMissing({ required, tag, property }: Field): void {
  if (required) throw new TvfError('field-not-found', 'missing', tag, property);
}
