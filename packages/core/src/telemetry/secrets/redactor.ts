import { contractFields, contractOf, isTvfClass, type Tvf, type TvfFilter } from '@prosa/tvf';
import type { ServiceDefinition } from '../../bus/service';
import { HIDDEN, hideCredentials } from '../../config/hide-secrets';
import { isError } from '../../thrown';
import { maskCardNumbers } from './card-numbers';

/** A shorter value would match all over a text, and give itself away by where it did. */
const SHORTEST_SECRET = 3;
const DEEPEST_CAUSE = 8;

type ContractClass = new () => object;

/** Takes an application's secrets out of texts, messages and errors. */
export class Redactor {
  private readonly secrets: string[];
  private known: { count: number; types: ContractClass[]; properties: Set<string> } | undefined = undefined;

  constructor(
    secrets: readonly string[] = [],
    private readonly filters: readonly TvfFilter[] = [],
    private readonly definitions: ReadonlyMap<string, ServiceDefinition> = new Map(),
  ) {
    this.secrets = longestFirst(secrets);
  }

  /** Hides secret settings, the credentials of URLs, card numbers, and any `also` values. */
  text(text: string, also: readonly string[] = []): string {
    let clean = maskCardNumbers(hideCredentials(text));
    for (const secret of this.secrets) clean = clean.replaceAll(secret, HIDDEN);
    for (const secret of also) clean = clean.replaceAll(secret, HIDDEN);
    return clean;
  }

  /**
   * A masked copy, or undefined if a filter fails. A message of unknown contract gets the masks of every contract that
   * the application knows: hiding a field too many is the lesser fault.
   */
  message(message: Tvf, contract?: ContractClass): Tvf | undefined {
    const types = contract === undefined || isTvfClass(contract) ? this.contracts().types : [contract];
    try {
      const masked = types.reduce((each, type) => contractOf(type).mask(each), message.clone());
      return this.filters.reduce((each, filter) => filter.filter(each), masked);
    } catch {
      return undefined;
    }
  }

  /** Whether a contract masks a property of this name. A copy of a contract object has lost its class, not its names. */
  isMaskedProperty(name: string): boolean {
    return this.contracts().properties.has(name);
  }

  /** The values in a request that the masks would hide. */
  secretsIn(service: string, request: Tvf): string[] {
    return longestFirst(hiddenValues(request, this.message(request, this.definitions.get(service)?.request)));
  }

  /** The thrown value itself if it holds no secret, and otherwise a copy with none. */
  error<T>(thrown: T, also: readonly string[] = [], depth = 0): T {
    if (typeof thrown === 'string') return this.text(thrown, also) as T;
    if (!isError(thrown) || depth > DEEPEST_CAUSE) return thrown;
    // Reading the stack is slow, and it repeats the message.
    const keys = Object.getOwnPropertyNames(thrown).filter((key) => key !== 'stack');
    const changes = [...new Set(['message', ...keys])].flatMap((key) => {
      const value: unknown = Reflect.get(thrown, key);
      const clean = this.error(value, also, depth + 1);
      return Object.is(clean, value) ? [] : [[key, clean] as const];
    });
    if (changes.length === 0) return thrown;
    const copy = Object.setPrototypeOf(new Error(), Object.getPrototypeOf(thrown) as object) as Error;
    const values = keys.map((key) => [key, Reflect.get(thrown, key)] as const);
    for (const [key, value] of [...values, ...changes, ['stack', this.text(thrown.stack ?? '', also)] as const]) {
      const enumerable = Object.prototype.propertyIsEnumerable.call(thrown, key);
      Object.defineProperty(copy, key, { value, enumerable, writable: true, configurable: true });
    }
    return copy as T;
  }

  private contracts(): { types: ContractClass[]; properties: Set<string> } {
    if (this.known?.count === this.definitions.size) return this.known;
    const all = [...this.definitions.values()].flatMap(({ request, response }) => [request, response]);
    const types = [...new Set(all)].filter((type) => contractFields(type).length > 0);
    const masked = types.flatMap((type) => contractFields(type).filter((field) => field.masked));
    this.known = { count: this.definitions.size, types, properties: new Set(masked.map((field) => field.property)) };
    return this.known;
  }
}

function longestFirst(secrets: readonly string[]): string[] {
  return [...new Set(secrets)].filter((secret) => secret.length >= SHORTEST_SECRET).sort((a, b) => b.length - a.length);
}

function hiddenValues(message: Tvf, masked: Tvf | undefined): string[] {
  if (masked?.equals(message)) return [];
  return message.keys().flatMap((tag) => {
    const shown = masked?.contains(tag) ? masked : undefined;
    try {
      if (message.typeOf(tag) === 'buffer') return hiddenValues(message.getBuffer(tag), shown?.getBuffer(tag));
      if (message.typeOf(tag) === 'bytes') return shown ? [] : [Buffer.from(message.getBytes(tag)).toString('hex')];
      return shown?.getString(tag) === message.getString(tag) ? [] : [message.getString(tag)];
    } catch {
      // A field with no text form cannot be in a text.
      return [];
    }
  });
}
