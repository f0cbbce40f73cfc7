import { isTvfClass } from '../tvf';
import { BIGINTS, type FieldCodec, rawCodec, SCALARS } from './field-codecs';
import { listCodec, type MessageCodec, nestedCodec } from './nested-codecs';
import { type ContractClass, type TagDeclaration, tagsOf } from './tag';

type ScalarName = keyof typeof SCALARS;

/** The types that suit each built-in class, the default first. Classes go by name, which holds across realms. */
const SUITED = new Map<string, readonly [ScalarName, ...ScalarName[]]>([
  ['String', ['string']],
  ['Number', ['number', 'signed', 'unsigned', 'float', 'byte']],
  ['BigInt', ['signed', 'unsigned']],
  ['Boolean', ['boolean']],
  ['Date', ['dateTime', 'date']],
  ['Buffer', ['bytes']],
  ['Uint8Array', ['bytes']],
]);

export interface FieldContext {
  /** The property's value in a new instance. */
  readonly initial: unknown;
  readonly contractOf: (type: ContractClass) => MessageCodec;
  /** Reports a mistake in this declaration. */
  readonly fail: (problem: string) => never;
}

/** Chooses how a property is carried, from its `type` option and what TypeScript recorded of it. */
export function codecOf({ owner, property, options }: TagDeclaration, context: FieldContext): FieldCodec {
  const recorded: unknown = Reflect.getOwnMetadata('design:type', owner, property);
  const declared = recorded === undefined || nameOf(recorded) === 'Object' ? classOf(context.initial) : recorded;
  const name = nameOf(declared);
  const bigint = options.bigint ?? name === 'BigInt';
  if (options.type === undefined) {
    if ('type' in options)
      context.fail('its type is undefined, as with a circular import. Write type: () => TheClass.');
    return itemCodec(inferred(declared, recorded, context), bigint, context);
  }

  const stated = unwrap(options.type);
  if (Array.isArray(stated)) {
    if (stated.length !== 1) context.fail("a list has one type of item, as in type: ['string'].");
    if (name !== undefined && name !== 'Array') context.fail(`its type is a list, but it is declared as ${name}.`);
    return listCodec(itemCodec(unwrap(stated[0]), bigint, context));
  }
  if (name === 'Array') return listCodec(itemCodec(stated, bigint, context));
  if (stated === 'buffer' && isTvfClass(declared)) return rawCodec(declared);

  const codec = itemCodec(stated, bigint, context);
  const suited = SUITED.get(name ?? '');
  if (suited && !suited.some((type) => type === (scalarOf(stated) ?? stated))) {
    context.fail(
      `its type does not suit a ${String(name)} property. Use '${suited.join("' or '")}', or change the property.`,
    );
  }
  return codec;
}

function inferred(declared: unknown, recorded: unknown, { fail }: FieldContext): unknown {
  const name = nameOf(declared);
  if (name === 'Array') fail("the type of its items is unknown. Add it, as in type: ['string'] or type: [Item].");
  if (name === undefined && recorded === undefined) {
    fail(
      "its type is unknown, as there is no decorator metadata for it. Add it, as in { type: 'string' }, or compile " +
        'with tsc and "emitDecoratorMetadata" (tsx and esbuild emit none).',
    );
  }
  if (name === undefined) {
    fail(
      'its type is unknown, as TypeScript records no union, interface or inferred type. Add it, as in ' +
        "{ type: 'string' }, { type: () => TheClass }, or { type: 'buffer' } for a Tvf.",
    );
  }
  // A Map or a URL would otherwise travel as an empty contract, and arrive empty.
  if (!scalarOf(declared) && !isTvfClass(declared) && tagsOf((declared as ContractClass).prototype).length === 0) {
    fail(
      `its class ${String(name)} has no @Tag field. Add some, or give the property a type that a message can carry.`,
    );
  }
  return declared;
}

function itemCodec(type: unknown, bigint: boolean, { fail, contractOf }: FieldContext): FieldCodec {
  const scalar = scalarOf(type);
  if (bigint || nameOf(type) === 'BigInt') {
    if (scalar === 'signed' || scalar === 'unsigned') return BIGINTS[scalar];
    fail("a bigint needs the type 'signed' or 'unsigned'.");
  }
  if (scalar) return SCALARS[scalar];
  if (isTvfClass(type)) return rawCodec(type);
  if (typeof type === 'function' && !/^(?:Object|Array|Map|Set|Function)$/.test(type.name)) {
    return nestedCodec(contractOf(type as ContractClass));
  }
  return fail(`unknown type. Use '${Object.keys(SCALARS).join("', '")}', a contract class, or one of these in [].`);
}

function scalarOf(type: unknown): ScalarName | undefined {
  if (typeof type === 'string') return Object.hasOwn(SCALARS, type) ? (type as ScalarName) : undefined;
  if (typeof type !== 'function' || tagsOf(type.prototype).length > 0) return undefined;
  return SUITED.get(type.name)?.[0];
}

/** Calls `() => TheClass`, which differs from a class in having no prototype. */
function unwrap(type: unknown): unknown {
  return typeof type === 'function' && type.prototype === undefined ? (type as () => unknown)() : type;
}

function nameOf(type: unknown): string | undefined {
  return typeof type === 'function' ? type.name : undefined;
}

function classOf(value: unknown): unknown {
  if (value === undefined || value === null) return undefined;
  const type: unknown = (Object(value) as object).constructor;
  return nameOf(type) === 'Object' ? undefined : type;
}
