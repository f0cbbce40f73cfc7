import { ProcError, ServiceError, type ServiceErrorKind } from '@prosa/core';
import { isTvf, SimpleStringTvf, type Tvf, type TvfClass, TvfError, TypedTvf } from '@prosa/tvf';
import type { Packed } from './packets';

const TAG = { name: 1, message: 2, fields: 3, form: 4, data: 5, cause: 6 };
const MOST_CAUSES = 8;
/** An error of any other class arrives as an `Error` with its name and its fields. */
const CLASSES = new Map([ProcError, TvfError, TypeError, RangeError, SyntaxError].map((type) => [type.name, type]));

/** Turns messages and errors into bytes and back. Reading throws on what it cannot read. */
export class WireValues {
  private readonly classes: readonly TvfClass[];

  /** @param own - The application's TVF class. Other instances know it by its name. */
  constructor(own: TvfClass) {
    this.classes = [own, SimpleStringTvf, TypedTvf];
  }

  pack(message: Tvf): Packed {
    const data = message.serialize();
    const { name } = message.constructor;
    if (typeof data === 'string') return { form: `text:${name}`, bytes: Buffer.from(data) };
    return { form: message.constructor === TypedTvf ? '' : `bytes:${name}`, bytes: data };
  }

  unpack({ form, bytes }: Packed): Tvf {
    if (form === '') return TypedTvf.deserialize(bytes);
    const name = form.slice(form.indexOf(':') + 1);
    const type = this.classes.find((each) => each.name === name);
    if (type === undefined)
      throw new TypeError(`it is a ${name.slice(0, 100)}. Name that class in @Module({ tvf }) on both instances`);
    return type.deserialize(form.startsWith('text:') ? Buffer.from(bytes).toString() : Buffer.from(bytes));
  }

  /** With its data, and the name, text and plain fields of each cause. Stacks stay in the provider's log. */
  packError(error: ServiceError): Packed {
    return { form: '', bytes: this.describe(error, MOST_CAUSES).serialize() };
  }

  unpackError({ bytes }: Packed): ServiceError {
    const error = this.rebuild(TypedTvf.deserialize(bytes));
    if (!(error instanceof ServiceError)) throw new TypeError('it is no ServiceError');
    return error;
  }

  private describe(thrown: unknown, causesLeft: number): TypedTvf {
    const { name, message, cause, data } = Object(thrown) as Partial<ServiceError>;
    const described = new TypedTvf();
    if (typeof message !== 'string') return described.putString(TAG.fields, plainJson({ value: thrown }));
    described
      .putString(TAG.name, thrown instanceof ServiceError ? 'ServiceError' : wellFormed(name ?? 'Error'))
      .putString(TAG.message, wellFormed(message))
      .putString(TAG.fields, plainJson(thrown as object));
    if (isTvf(data)) {
      const { form, bytes } = this.pack(data);
      described.putString(TAG.form, form).putBytes(TAG.data, bytes);
    }
    if (cause !== undefined && causesLeft > 0) described.putBuffer(TAG.cause, this.describe(cause, causesLeft - 1));
    return described;
  }

  private rebuild(described: Tvf): unknown {
    const fields = Object(JSON.parse(described.getString(TAG.fields))) as Record<string, unknown>;
    if (!described.contains(TAG.name)) return fields.value;
    const [name, message] = [described.getString(TAG.name), described.getString(TAG.message)];
    const cause = described.contains(TAG.cause) ? this.rebuild(described.getBuffer(TAG.cause)) : undefined;
    if (name === 'ServiceError') {
      const data = described.contains(TAG.data)
        ? this.unpack({ form: described.getString(TAG.form), bytes: described.getBytes(TAG.data) })
        : undefined;
      const service = typeof fields.service === 'string' ? fields.service : '';
      const options = { service, delivered: fields.delivered !== false, data, cause };
      return new ServiceError(fields.kind as ServiceErrorKind, message, options);
    }
    const error = new Error(message, cause === undefined ? undefined : { cause });
    Object.setPrototypeOf(error, (CLASSES.get(name) ?? Error).prototype);
    for (const [key, value] of Object.entries({ ...fields, name, stack: `${name}: ${message}` }))
      Object.defineProperty(error, key, { value, enumerable: key in fields, writable: true, configurable: true });
    return error;
  }
}

function wellFormed(text: unknown): string {
  return Buffer.from(String(text)).toString();
}

/** The fields that are text, numbers or booleans. */
function plainJson(object: object): string {
  const plain = Object.entries(object).filter(([, value]) => ['string', 'number', 'boolean'].includes(typeof value));
  return JSON.stringify(Object.fromEntries(plain));
}
