import { types } from 'node:util';
import { contractFields, contractOf, isTvf, type Tvf } from '@prosa/tvf';
import { ValidationError } from 'class-validator';
import type { Class } from '../../class';
import { fieldOptionsOf } from '../../config/field-options';
import { HIDDEN } from '../../config/hide-secrets';
import { isError } from '../../thrown';
import type { Redactor } from '../secrets/redactor';

const DEEPEST = 16;
/** Values in one line, at most. A socket or a container reaches thousands of objects. */
const MOST_VALUES = 2000;

type Entries = Iterable<readonly [unknown, unknown]>;

/** A message whose contract is known, so that only that contract's masks apply. */
export class Payload {
  constructor(
    readonly message: Tvf,
    readonly contract: (new () => object) | undefined,
  ) {}
}

/** A copy of any value that JSON can hold, with no secret in it: errors with their causes, bigints and cycles too. */
export function loggable(value: unknown, redactor: Redactor): unknown {
  return new Copier(redactor).copy(value);
}

class Copier {
  private readonly ancestors: object[] = [];
  private budget = MOST_VALUES;

  constructor(private readonly redactor: Redactor) {}

  copy(value: unknown): unknown {
    this.budget--;
    if (typeof value === 'function') return `[Function ${value.name}]`;
    if (typeof value === 'number') return Number.isFinite(value) ? this.redactor.number(value) : String(value);
    if (typeof value === 'string' || typeof value === 'bigint' || typeof value === 'symbol') {
      return this.redactor.text(value.toString());
    }
    if (typeof value !== 'object' || value === null) return value;
    if (this.ancestors.includes(value)) return '[Circular]';
    if (this.ancestors.length >= DEEPEST) return '[Too deep]';
    this.ancestors.push(value);
    try {
      return this.copyObject(value);
    } catch {
      return '[Unreadable]';
    } finally {
      this.ancestors.pop();
    }
  }

  private copyObject(value: object): unknown {
    if (isTvf(value)) return this.copyMessage(value);
    if (value instanceof Payload) return this.copyMessage(value.message, value.contract);
    if (isError(value)) {
      const { name, message, stack, cause, errors } = value as Partial<AggregateError>;
      return this.copyFields(Object.entries({ name, message, ...(value as object), stack, cause, errors }));
    }
    if (value instanceof ValidationError) {
      // Its `value` is the field that broke the rule, under a name that no mask knows.
      return this.copyFields(
        Object.entries({ property: value.property, constraints: value.constraints, children: value.children }),
      );
    }
    if (ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value)) return `[${value.byteLength} bytes]`;
    if (Array.isArray(value) || types.isSet(value)) {
      return this.copyEntries(numbered(value)).map(([, item]) => item);
    }
    if (types.isMap(value)) return this.copyFields(value);

    const type = (Object.getPrototypeOf(value) as object | null)?.constructor as Class<object> | undefined;
    if (type !== undefined && contractFields(type).length > 0) return this.copyContract(value, type);
    const { toJSON } = value as { toJSON?: unknown };
    if (typeof toJSON === 'function') return this.copy(toJSON.call(value));
    const options = type && fieldOptionsOf(type);
    return this.copyFields(
      Object.entries(value).map(([key, item]) => [key, options?.get(key)?.secret ? HIDDEN : item]),
    );
  }

  private copyContract(value: object, type: new () => object): unknown {
    try {
      return this.copyMessage(contractOf(type).encode(value), type);
    } catch {
      return `[Invalid ${type.name}]`;
    }
  }

  private copyMessage(message: Tvf, contract?: new () => object): unknown {
    const masked = this.redactor.message(message, contract);
    if (masked === undefined) return '[A filter failed]';
    const names = new Map(contract && contractFields(contract).map(({ tag, property }) => [tag, property]));
    return this.copyMasked(masked, names);
  }

  private copyMasked(message: Tvf, names?: ReadonlyMap<number, string>): unknown {
    const show = (tag: number): unknown => {
      const type = message.typeOf(tag);
      if (type === 'buffer') return this.copyMasked(message.getBuffer(tag));
      // Bytes may be a PIN block or packed digits, which no net can recognise.
      if (type === 'bytes') return this.copy(message.getBytes(tag));
      const text = message.getString(tag);
      return this.copy(type !== 'string' && String(Number(text)) === text ? Number(text) : text);
    };
    const tags = message.keys().slice(0, Math.max(0, this.budget));
    return Object.fromEntries(tags.map((tag) => [names?.get(tag) ?? tag, show(tag)]));
  }

  private copyFields(entries: Entries): object {
    return Object.fromEntries(this.copyEntries(entries));
  }

  private copyEntries(entries: Entries): [string, unknown][] {
    const copies: [string, unknown][] = [];
    for (const [key, value] of entries) {
      if (this.budget <= 0) return [...copies, ['...', '[Too many values]']];
      if (value === undefined) continue;
      const name = String(key);
      copies.push([this.redactor.text(name), this.redactor.isMaskedProperty(name) ? HIDDEN : this.copy(value)]);
    }
    return copies;
  }
}

/** One by one, so that a huge list costs no more than what is shown of it. */
function* numbered(items: Iterable<unknown>): Entries {
  let index = 0;
  for (const item of items) yield [index++, item ?? null];
}
