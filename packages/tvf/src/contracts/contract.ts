import { isTag } from '../fields/fields';
import { resolveMask } from '../masks';
import { isTvf, type Tvf, type TvfClass } from '../tvf';
import { TvfError } from '../tvf-error';
import { TypedTvf } from '../typed-tvf';
import { type Field, readField, writeField } from './field';
import { codecOf } from './field-types';
import type { MessageCodec } from './nested-codecs';
import { type RuleCheck, ruleCheckOf } from './rules';
import { type ContractClass, tagsOf } from './tag';
import { compileTypedPath, type TypedPath } from './typed-path';

/** Maps a class with `@Tag` properties to and from messages. Its `TvfError`s name the property, never its value. */
export interface Contract<T> {
  /**
   * A new message, a `TypedTvf` by default, from an instance or a plain object. It checks types and ranges, and
   * leaves class-validator rules to the receiver.
   */
  encode(value: T, tvfClass?: TvfClass): Tvf;
  /** A new, validated instance. Tags that the class does not declare are ignored. */
  decode(message: Tvf): T;
  /** A copy of the message with the masks of the class applied, in nested contracts and lists too. */
  mask(message: Tvf): Tvf;
}

const contracts = new WeakMap<ContractClass, ClassContract<object>>();

/** The contract of a class, built once. A mistake in the class is a `TypeError` that names the property and the fix. */
export function contractOf<T extends object>(type: new () => T): Contract<T> {
  return (contracts.get(type) ?? compile(type)) as ClassContract<T>;
}

/** The resolved properties of a contract class, by ascending tag. */
export function fieldsOf(type: ContractClass): readonly Field[] {
  return (contracts.get(type) ?? compile(type)).fields;
}

/** A property of a contract class. */
export interface ContractField {
  readonly tag: number;
  readonly property: string;
}

/** The `@Tag` properties of a class, inherited ones included. A class that is no contract has none. */
export function contractFields(type: abstract new (...args: never[]) => unknown): ContractField[] {
  return tagsOf(type.prototype).map(({ tag, property }) => ({ tag, property }));
}

/** The names of the properties that a contract masks, and that the contracts nested in it mask. */
export function maskedProperties(type: new () => object): string[] {
  const types = new Set<ContractClass>([type]);
  for (const each of types) for (const nested of (contracts.get(each) ?? compile(each)).nested) types.add(nested);
  const declarations = [...types].flatMap((each) => tagsOf(each.prototype));
  return declarations.filter(({ options }) => options.mask !== undefined).map(({ property }) => property);
}

function compile(root: ContractClass): ClassContract<object> {
  if (typeof root !== 'function') {
    throw new TypeError(`Bad contract: expected a class, got ${typeof root}. Look for a circular import.`);
  }
  // Contracts may refer to each other, so each is known before its fields are, and none is kept unless all are sound.
  const begun = new Map<ContractClass, ClassContract<object>>();
  function resolve(type: ContractClass): ClassContract<object> {
    const known = contracts.get(type) ?? begun.get(type);
    if (known) return known;
    const contract = new ClassContract(type);
    begun.set(type, contract);
    contract.link(resolve);
    return contract;
  }
  const result = resolve(root);
  for (const [type, contract] of begun) contracts.set(type, contract);
  return result;
}

class ClassContract<T extends object> implements Contract<T>, MessageCodec {
  readonly nested = new Set<ContractClass>();
  fields: readonly Field[] = [];
  private typedPath: TypedPath<T> | undefined;
  /** Properties with a default and no tag. The receiver gets the default, whatever was sent. */
  private untagged: [property: string, initial: unknown][] = [];
  private check: RuleCheck | undefined;

  constructor(readonly type: ContractClass<T>) {}

  link(resolve: (type: ContractClass) => MessageCodec): void {
    const declarations = tagsOf(this.type.prototype).sort((a, b) => a.tag - b.tag);
    const defaults = new this.type();
    const nest = (type: ContractClass): MessageCodec => {
      this.nested.add(type);
      return resolve(type);
    };
    this.fields = declarations.map((declaration, index) => {
      const { tag, property, options } = declaration;
      const place = `Bad contract ${this.type.name}.${property}`;
      const fail = (problem: string): never => {
        throw new TypeError(`${place}: ${problem}`);
      };
      const previous = declarations[index - 1];
      if (!isTag(tag)) fail('its tag must be a safe integer from 0 up.');
      if (previous?.tag === tag) fail(`tag ${tag} is also on ${previous.property}. Give each property its own.`);
      if (declarations.findIndex((other) => other.property === property) < index) fail('it has two @Tag. Keep one.');
      if (options.required && options.optional) fail('it is both required and optional. Keep one.');
      const initial: unknown = Object.getOwnPropertyDescriptor(defaults, property)?.value;
      return {
        tag,
        property,
        codec: codecOf(declaration, { initial, contractOf: nest, fail }),
        mask: options.mask === undefined ? undefined : resolveMask(options.mask, place),
        required: options.required ?? options.optional === false,
      };
    });
    this.untagged = Object.entries(defaults).filter(
      ([property, initial]) =>
        /^(string|number|bigint|boolean)$/.test(typeof initial) &&
        !this.fields.some((field) => field.property === property),
    );
    this.typedPath = compileTypedPath(this.type, this.fields);
    this.check = ruleCheckOf(this.type, declarations);
  }

  encode(value: T, tvfClass: TvfClass = TypedTvf): Tvf {
    return this.write(value, tvfClass, 0);
  }

  decode(message: Tvf): T {
    if (!isTvf(message)) throw new TvfError('type-mismatch', `expected a Tvf to read as ${this.type.name}`);
    return this.read(message, 0);
  }

  mask(message: Tvf): Tvf {
    const copy = message.clone();
    this.maskInPlace(copy, 0);
    return copy;
  }

  write(value: unknown, tvfClass: TvfClass, depth: number): Tvf {
    // An array or a message has none of the properties, and would be sent as an empty message.
    if (typeof value !== 'object' || value === null || Array.isArray(value) || isTvf(value)) {
      throw new TvfError('type-mismatch', `expected an object with the properties of ${this.type.name}`);
    }
    if (this.untagged.length > 0) this.checkUntagged(value);
    if (tvfClass === TypedTvf && this.typedPath) return this.typedPath.write(value, depth);
    const message = new tvfClass();
    for (const field of this.fields) writeField(field, Reflect.get(value, field.property), message, tvfClass, depth);
    return message;
  }

  read(message: Tvf, depth: number): T {
    let instance: T;
    // Not for a subclass, which may override the getters.
    if (message.constructor === TypedTvf && this.typedPath) {
      instance = this.typedPath.read(message, depth);
    } else {
      instance = new this.type();
      for (const field of this.fields) readField(field, message, instance, depth);
    }
    this.check?.(instance);
    return instance;
  }

  private checkUntagged(value: object): void {
    for (const [property, initial] of this.untagged) {
      if ((Reflect.get(value, property) ?? initial) === initial) continue;
      const reason = `${this.type.name}.${property} has no @Tag, so the receiver would get its default. Give it a tag`;
      throw new TvfError('conversion', reason);
    }
  }

  maskInPlace(message: Tvf, depth: number): void {
    for (const { tag, codec, mask } of this.fields) codec.mask(message, tag, mask, depth);
  }
}
