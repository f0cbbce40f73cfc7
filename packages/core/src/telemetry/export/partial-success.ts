/** Characters of a collector's explanation that are logged. */
const LONGEST_REMARK = 500;

/** What a collector says of a batch that it has taken. */
export interface PartialSuccess {
  /** Items that it has dropped. They must not be sent again. */
  readonly rejected: number;
  /** Why, or with none rejected a warning. It may be empty. */
  readonly remark: string;
}

/** In JSON a count may be text. */
type Counts = Partial<Record<'rejectedSpans' | 'rejectedDataPoints' | 'rejectedLogRecords', number | string>>;

interface Decoder {
  deserializeResponse(reply: Uint8Array): { partialSuccess?: Counts & { errorMessage?: string } };
}

/** A reply that cannot be read, such as a proxy's `OK`, counts as a full success. */
export function partialSuccessIn(reply: Uint8Array, decoder: Decoder): PartialSuccess {
  try {
    const said = decoder.deserializeResponse(reply).partialSuccess ?? {};
    return {
      rejected: Number(said.rejectedSpans ?? said.rejectedDataPoints ?? said.rejectedLogRecords ?? 0),
      remark: (said.errorMessage ?? '').slice(0, LONGEST_REMARK),
    };
  } catch {
    return { rejected: 0, remark: '' };
  }
}
