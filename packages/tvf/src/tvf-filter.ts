import { isTag } from './fields/fields';
import { type Mask, maskField, type MaskFunction, maskNested, resolveMask } from './masks';
import type { Tvf } from './tvf';

/** Makes a message fit to be shown. */
export interface TvfFilter {
  /** Returns a masked copy, and leaves `message` as it is. */
  filter(message: Tvf): Tvf;
}

type Step = number | '*';

/**
 * A filter from masks by place: a tag (`2`), a path into nested messages (`'5.1'`), or a path with `*` for every
 * tag of one level, such as the items of a list (`'5.*.1'`). A field that cannot be masked is removed.
 */
export function maskFilter(masksByPath: Readonly<Record<string, Mask>>): TvfFilter {
  const rules = Object.entries(masksByPath).map(([path, mask]) => ({
    steps: parsePath(path),
    mask: resolveMask(mask, `Mask path "${path}"`),
  }));
  return {
    filter(message: Tvf): Tvf {
      const copy = message.clone();
      for (const { steps, mask } of rules) apply(copy, steps, mask);
      return copy;
    },
  };
}

function parsePath(path: string): Step[] {
  return path.split('.').map((step) => {
    if (step === '*') return step;
    if (/^\d+$/.test(step) && isTag(Number(step))) return Number(step);
    throw new TypeError(`Mask path "${path}": write tags or * with dots between them, as in "5.*.1".`);
  });
}

function apply(message: Tvf, [step, ...rest]: Step[], mask: MaskFunction): void {
  for (const tag of typeof step === 'number' ? [step] : message.keys()) {
    if (rest.length === 0) maskField(message, tag, mask);
    else maskNested(message, tag, (nested) => apply(nested, rest, mask));
  }
}
