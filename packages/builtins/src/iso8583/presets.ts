import type { Iso8583Field, Iso8583Layout, Iso8583Preset } from './layout';

/** What a layout says about all of its fields. */
export type Style = Required<Omit<Iso8583Layout, 'extends' | 'fields'>>;

export const PRESETS: Readonly<Record<Iso8583Preset, Style>> = {
  'iso87-ascii': { charset: 'ascii', numeric: 'text', binary: 'hex', bitmap: 'hex', prefix: 'text' },
  'iso87-bcd': { charset: 'ascii', numeric: 'bcd', binary: 'raw', bitmap: 'raw', prefix: 'bcd' },
};

/** ISO 8583:1987 in the standard's notation, with a dot for each digit of a length prefix. `A-B` is a run of fields. */
const TABLE = `
  0:n4 2:n..19 3:n6 4-6:n12 7:n10 8-10:n8 11-12:n6 13-18:n4 19-24:n3 25-26:n2 27:n1 28-31:x+n8 32-33:n..11
  34:ns..28 35:z..37 36:ans...104 37:an12 38:an6 39:an2 40:an3 41:ans8 42:ans15 43:ans40 44:an..25 45:an..76
  46-48:an...999 49-51:an3 52:b8 53:n16 54:an...120 55-63:ans...999 64:b8
  65:b1 66:n1 67:n2 68-70:n3 71-72:n4 73:n6 74-81:n10 82-85:n12 86-89:n16 90:n42 91:an1 92:an2 93:an5 94:an7
  95:an42 96:b8 97:x+n16 98:ans25 99-100:n..11 101:ans..17 102-103:ans..28 104:ans...100 105-127:ans...999 128:b8`;

const MASKS: Readonly<Record<number, Iso8583Field['mask']>> = {
  2: 'pan',
  14: 'fill',
  34: 'pan',
  35: 'hide',
  36: 'hide',
  45: 'hide',
  52: 'hide',
  55: 'hide',
};

/** The fields that both presets share. */
export function standardFields(): Map<number, Iso8583Field> {
  const fields = new Map<number, Iso8583Field>();
  for (const [, first, last = first, type, dots = '', size] of TABLE.matchAll(
    /(\d+)(?:-(\d+))?:([a-z+]+)(\.*)(\d+)/g,
  )) {
    const extent = dots === '' ? { length: Number(size) } : { length: 'L'.repeat(dots.length), max: Number(size) };
    for (let tag = Number(first); tag <= Number(last); tag++) {
      fields.set(tag, { type, ...extent, mask: MASKS[tag] } as Iso8583Field);
    }
  }
  return fields;
}
