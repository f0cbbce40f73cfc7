import type { Tvf } from './tvf';

/**
 * A ready mask by name, or your own. Yours gets the field as text and returns what may be shown; if it returns
 * `undefined` or throws, the field is removed.
 */
export type Mask = 'pan' | 'fill' | 'hide' | MaskFunction;
export type MaskFunction = (text: string) => string | undefined;

/** Below this length, the first six and the last four would give away all or nearly all of it. */
const SHORTEST_PAN = 13;

function pan(text: string): string {
  const characters = Array.from(text);
  return characters.length < SHORTEST_PAN ? fill(text) : characters.fill('*', 6, -4).join('');
}

function fill(text: string): string {
  return '*'.repeat(Array.from(text).length);
}

/** The ready masks as functions of text. */
export const masks: {
  /** Keeps the first six and last four characters. Text shorter than 13 is filled entirely. */
  readonly pan: (text: string) => string;
  /** As many `*` as there were characters. */
  readonly fill: (text: string) => string;
  /** Removes the field, so that not even its length shows. */
  readonly hide: (text: string) => undefined;
} = Object.freeze({ pan, fill, hide: (): undefined => undefined });

/** `place` names the declaration in the error for an unknown mask. */
export function resolveMask(mask: Mask, place: string): MaskFunction {
  if (typeof mask === 'function') return mask;
  if (Object.hasOwn(masks, mask)) return masks[mask];
  throw new TypeError(`${place}: unknown mask. Use 'pan', 'fill', 'hide' or a function.`);
}

/** Masks a field in place, or removes it when it has no text form. */
export function maskField(message: Tvf, tag: number, mask: MaskFunction): void {
  if (!message.contains(tag)) return;
  try {
    const masked = mask(message.getString(tag));
    if (masked === undefined) message.remove(tag);
    else message.putString(tag, masked);
  } catch {
    message.remove(tag);
  }
}

/** Masks inside a nested message in place. A field that is not one may hold the secret in any form, so it goes. */
export function maskNested(message: Tvf, tag: number, maskInPlace: (nested: Tvf) => void): void {
  if (!message.contains(tag)) return;
  try {
    const nested = message.getBuffer(tag);
    maskInPlace(nested);
    message.putBuffer(tag, nested);
  } catch {
    message.remove(tag);
  }
}
