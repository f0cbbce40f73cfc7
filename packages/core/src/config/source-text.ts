import type { Origin } from './config-node';
import { refuse } from './report';

const LOOKALIKES: readonly (readonly [RegExp, string])[] = [
  [/[\u00a0\u2000-\u200a\u202f\u3000]/, 'a non-breaking or other special space. Replace it with a plain space.'],
  [/[\u00ad\u200b-\u200f\u2060\ufeff]/, 'an invisible character. Delete it, or type the line again.'],
  [/[‘’‚“”„«»]/, 'a typographic (smart) quote. Replace it with a straight quote.'],
  [/[\u2010-\u2015\u2212]/, 'a typographic dash. Replace it with a plain hyphen.'],
  [/^```/, 'a Markdown code fence. Delete it, and the closing one.'],
];

/** Names what pasting from a word processor or a web page left in the text. */
export function lookalikeIn(text: string): string | undefined {
  return LOOKALIKES.find(([pattern]) => pattern.test(text))?.[1];
}

/** Decoded text that knows where it came from. */
export class SourceText {
  private readonly lineStarts = [0];

  constructor(
    readonly text: string,
    /** Without a `folder` it is no file, and its lines are not numbered. */
    readonly origin: Origin,
  ) {
    for (const { index } of text.matchAll(/\n/g)) this.lineStarts.push(index + 1);
  }

  originAt(offset: number): Origin {
    return this.originOfLine(this.lineAt(offset));
  }

  lineAt(offset: number): number {
    let low = 0;
    let high = this.lineStarts.length;
    while (high - low > 1) {
      const middle = (low + high) >>> 1;
      if ((this.lineStarts[middle] ?? 0) <= offset) low = middle;
      else high = middle;
    }
    return low + 1;
  }

  /** Gives up on a syntax error. The line is never quoted, as it may hold a secret. */
  refuseLine(line: number, cause: string): never {
    const lookalike = lookalikeIn(this.text.slice(this.lineStarts[line - 1], this.lineStarts[line]));
    return refuse(this.originOfLine(line), lookalike === undefined ? cause : `${cause} The line holds ${lookalike}`);
  }

  private originOfLine(line: number): Origin {
    return this.origin.folder === undefined ? this.origin : { ...this.origin, line };
  }
}
