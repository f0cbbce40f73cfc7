import { createHmac, randomBytes } from 'node:crypto';
import { type Tvf, type TvfFilter, TypedTvf } from '@prosa/tvf';
import { isNetworkManagement, replyTo } from './mti';

/** Gives a request and its reply the same key. */
export class MatchKeys {
  private readonly linkTags: readonly number[];
  private readonly masked: ReadonlySet<number>;
  private readonly salt = randomBytes(16);

  constructor(
    private readonly tags: readonly number[],
    filter: TvfFilter,
  ) {
    // An echo has no reference number or terminal, whatever payments are matched on.
    this.linkTags = [...new Set([11, ...tags])];
    const probe = '1234567890123456789';
    this.masked = new Set(
      this.linkTags.filter((tag) => {
        const message = new TypedTvf().putString(tag, probe);
        return !filter.filter(message).equals(message);
      }),
    );
  }

  /** Takes a decoded message, whose values have one form. Undefined if it has none of the fields. */
  of(message: Tvf): string | undefined {
    const mti = message.getString(0);
    let values = '';
    for (const tag of isNetworkManagement(mti) ? this.linkTags : this.tags) {
      if (message.contains(tag)) values += ` ${tag}=${this.valueOf(message, tag)}`;
    }
    return values === '' ? undefined : `${replyTo(mti).slice(0, 3)}x${values}`;
  }

  private valueOf(message: Tvf, tag: number): string {
    const type = message.typeOf(tag);
    if (type === 'string' && !this.masked.has(tag)) return JSON.stringify(message.getString(tag));
    // Keys reach logs and errors.
    const value =
      type === 'buffer'
        ? message.getBuffer(tag).serialize()
        : type === 'bytes'
          ? message.getBytes(tag)
          : message.getString(tag);
    return createHmac('sha256', this.salt).update(value).digest('base64url').slice(0, 22);
  }
}
