import { type Fields, listOf, seek, STRIDE } from '../fields/fields';
import type { Tvf } from '../tvf';
import { TypedTvf } from '../typed-tvf';
import { type Field, readField, writeField } from './field';
import { type FieldCodec, SCALARS } from './field-codecs';
import type { ContractClass } from './tag';

/**
 * Code generated for one contract, that moves values straight between its properties and the array of a `TypedTvf`.
 * It is several times faster than a loop, whose one property access would see every class. It handles only values
 * that need no conversion, and leaves all others, and every error, to `writeField` and `readField`.
 */
export interface TypedPath<T> {
  write(value: object, depth: number): Tvf;
  read(message: Tvf, depth: number): T;
}

/** A JavaScript test of the property's value `v`, then the type and the value to store when it holds. */
type Write = readonly [test: string, type: string, stored: string];
/** A test of the stored type `t` and value `v`, then the property's value when it holds. */
type Read = readonly [test: string, value: string];

const INTEGER = 'Number.isSafeInteger(v)';
const NUMBER = "typeof v === 'number'";
const STORED_INTEGER = `(t === 'signed' || t === 'unsigned') && ${NUMBER}`;

const SHORTCUTS = new Map<FieldCodec, readonly [Write, Read]>([
  [
    SCALARS.string,
    [
      ["typeof v === 'string'", "'string'", 'v'],
      ["t === 'string'", 'v'],
    ],
  ],
  [
    SCALARS.signed,
    [
      [INTEGER, "'signed'", 'v + 0'],
      [STORED_INTEGER, 'v'],
    ],
  ],
  [
    SCALARS.unsigned,
    [
      [`${INTEGER} && v >= 0`, "'unsigned'", 'v + 0'],
      [`${STORED_INTEGER} && v >= 0`, 'v'],
    ],
  ],
  [
    SCALARS.float,
    [
      [NUMBER, "'float'", 'v'],
      ["t === 'float'", 'v'],
    ],
  ],
  [
    SCALARS.byte,
    [
      [`${INTEGER} && v >= 0 && v <= 255`, "'byte'", 'v + 0'],
      ["t === 'byte'", 'v'],
    ],
  ],
  [
    SCALARS.boolean,
    [
      ["typeof v === 'boolean'", "'byte'", 'v ? 1 : 0'],
      ["t === 'byte' && v <= 1", 'v === 1'],
    ],
  ],
  [
    SCALARS.number,
    [
      [NUMBER, `${INTEGER} && !Object.is(v, -0) ? 'signed' : 'float'`, 'v'],
      [`${STORED_INTEGER} || t === 'float'`, 'v'],
    ],
  ],
]);

/** `undefined` where the runtime forbids generating code. */
export function compileTypedPath<T extends object>(
  type: ContractClass<T>,
  fields: readonly Field[],
): TypedPath<T> | undefined {
  const scope = { type, fields, TypedTvf, readField, writeAlone, withoutGaps, seek, listOf };
  // Only tags, checked to be integers, and property names, quoted, come from the class.
  const source = `'use strict';
    return {
      write(value, depth) {
        let v, alone, gaps = false;
        ${fields.map(writeSource).join('\n')}
        const all = listOf(${fields.map(({ tag }, n) => `${tag}, t${n}, v${n}`).join(', ')});
        const message = new TypedTvf();
        message.fields = gaps ? withoutGaps(all) : all;
        return message;
      },
      read(message, depth) {
        const instance = new type(), all = message.fields;
        let t, v, i = 0;
        ${fields.map(readSource).join('\n')}
        return instance;
      },
    };`;
  try {
    // eslint-disable-next-line @typescript-eslint/no-implied-eval
    const link = new Function(...Object.keys(scope), source) as (...values: unknown[]) => TypedPath<T>;
    return link(...Object.values(scope));
  } catch (error) {
    if ((error as Error).name === 'EvalError') return undefined;
    throw error;
  }
}

function writeSource({ property, codec, required }: Field, n: number): string {
  const [test, type, stored] = SHORTCUTS.get(codec)?.[0] ?? ['false', '0', '0'];
  return `let t${n}, v${n};
    v = value[${JSON.stringify(property)}];
    if (${test}) { t${n} = ${type}; v${n} = ${stored}; }
    else if (${String(!required)} && (v === undefined || v === null)) gaps = true;
    else { alone = writeAlone(fields[${n}], v, depth); t${n} = alone[1]; v${n} = alone[2]; }`;
}

// Both sides ascend, so `i` is nearly always at the field already.
function readSource({ tag, property, codec, required }: Field, n: number): string {
  const [test, value] = SHORTCUTS.get(codec)?.[1] ?? ['false', '0'];
  return `if (i < all.length && all[i] < ${tag}) i = seek(all, ${tag});
    if (i < all.length && all[i] === ${tag}) {
      t = all[i + 1]; v = all[i + 2]; i += ${STRIDE};
      if (${test}) instance[${JSON.stringify(property)}] = ${value};
      else readField(fields[${n}], message, instance, depth);
    } else if (${String(required)}) readField(fields[${n}], message, instance, depth);`;
}

function writeAlone(field: Field, value: unknown, depth: number): Fields {
  const message = new TypedTvf();
  writeField(field, value, message, TypedTvf, depth);
  return message['fields'];
}

function withoutGaps(all: readonly unknown[]): unknown[] {
  const present: unknown[] = listOf();
  for (let index = 0; index < all.length; index += STRIDE) {
    if (all[index + 1] !== undefined) present.push(all[index], all[index + 1], all[index + 2]);
  }
  return present;
}
