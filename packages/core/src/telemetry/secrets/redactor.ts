import type { Attributes } from '@opentelemetry/api';
import { contractFields, contractOf, isTvfClass, maskedProperties, type Tvf, type TvfFilter } from '@prosa/tvf';
import type { ServiceDefinition } from '../../bus/service';
import { HIDDEN, hideCredentials } from '../../config/hide-secrets';
import { maskCardNumbers } from './card-numbers';
import { cleanThrown } from './clean-thrown';

/** A shorter value would match all over a text, and give itself away by where it did. */
const SHORTEST_SECRET = 3;
/** A secret this long may hold a card number or a whole URL, and would no longer match once that was masked. */
const LONG_SECRET = 13;

type ContractClass = new () => object;

/** Takes an application's secrets out of texts, messages and errors. */
export class Redactor {
  private secrets: string[];
  private known: { count: number; types: ContractClass[]; properties: Set<string> } | undefined = undefined;

  constructor(
    secrets: readonly string[] = [],
    private filters: readonly TvfFilter[] = [],
    private readonly definitions: ReadonlyMap<string, ServiceDefinition> = new Map(),
  ) {
    this.secrets = longestFirst(secrets);
  }

  /** Takes on those of more processors. It forgets none. */
  learn(secrets: readonly string[], filters: readonly TvfFilter[]): void {
    this.secrets = longestFirst([...this.secrets, ...secrets]);
    this.filters = [...this.filters, ...filters];
  }

  /** Hides secret settings, the credentials of URLs, card numbers, and any `also` values. */
  text(text: string, also: readonly string[] = []): string {
    let clean = text;
    for (const secret of this.secrets) if (secret.length >= LONG_SECRET) clean = clean.replaceAll(secret, HIDDEN);
    // The short ones come after: one that matched inside a card number would break its run, and show the rest.
    clean = maskCardNumbers(hideCredentials(clean));
    for (const secret of this.secrets) if (secret.length < LONG_SECRET) clean = clean.replaceAll(secret, HIDDEN);
    for (const secret of also) clean = clean.replaceAll(secret, HIDDEN);
    return clean;
  }

  /** The number, or its masked text if it may be a card number. */
  number(value: number): number | string {
    // A long number that starts with 1 is a time since the epoch, and one in ten of those passes for a card.
    if (!Number.isInteger(value) || value < 2e12 || String(value).startsWith('1')) return value;
    const clean = this.text(String(value));
    return clean === String(value) ? value : clean;
  }

  /** The attributes of a span, or the labels of a metric. */
  attributes(attributes: Attributes = {}): Attributes {
    const clean = (value: unknown): unknown => {
      if (typeof value === 'number') return this.number(value);
      if (Array.isArray(value)) return value.map(clean);
      return typeof value === 'string' ? this.text(value) : value;
    };
    return Object.fromEntries(
      Object.entries(attributes).map(([key, value]) => [
        this.text(key),
        this.isMaskedProperty(key) ? HIDDEN : clean(value),
      ]),
    ) as Attributes;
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
  error<T>(thrown: T, also: readonly string[] = []): T {
    return cleanThrown(thrown, (text) => this.text(text, also));
  }

  private contracts(): { types: ContractClass[]; properties: Set<string> } {
    if (this.known?.count === this.definitions.size) return this.known;
    const all = [...this.definitions.values()].flatMap(({ request, response }) => [request, response]);
    const types = [...new Set(all)].filter((type) => contractFields(type).length > 0);
    this.known = { count: this.definitions.size, types, properties: new Set(types.flatMap(maskedProperties)) };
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
