import { type Tvf, TvfError } from '@prosa/tvf';
import type { CompiledLayout, Field, Group } from './compile-layout';
import { toWire, type Wire } from './encodings';
import { bytesOf, Misfit, textOf } from './field-values';
import { fieldError } from './iso8583-error';
import { writeTlv } from './tlv';

export function writeMessage(message: Tvf, layout: CompiledLayout): Wire {
  const tags = message.keys();
  if (tags.shift() !== 0) throw fieldError('0', 0, 'it is missing. Put it at tag 0');
  const extended = (tags.at(-1) ?? 0) > 64;
  let wire = writeField(message, layout.mti, 0);
  wire += writeBitmap(extended ? [1, ...tags] : tags, (extended ? 2 : 1) * layout.bitmapSize, layout);
  for (const tag of tags) {
    const field = layout.fields[tag];
    if (field === undefined) throw fieldError(String(tag), wire.length, 'only tags 0 and 2 to 128 can be written');
    wire += writeField(message, field, wire.length);
  }
  return wire;
}

function writeBitmap(tags: readonly number[], size: number, { bitmapEncoding }: Group): Wire {
  const bytes = new Array<number>(size).fill(0);
  for (const tag of tags) {
    const at = (tag - 1) >> 3;
    if (tag >= 1 && tag <= 8 * size) bytes[at] = (bytes[at] ?? 0) | (0x80 >> ((tag - 1) & 7));
  }
  return bitmapEncoding.write(String.fromCharCode(...bytes)) ?? '';
}

/** `offset` is where the outermost field starts. */
function writeField(message: Tvf, field: Field, offset: number): Wire {
  const { tag, kind, prefix, length, encoding } = field;
  try {
    // Bytes in a text field, such as chip data in field 55, are in no code page.
    const verbatim = kind === 'text' && message.typeOf(tag) === 'bytes';
    const text = kind === 'bytes' || verbatim ? contentOf(message, field, offset) : textOf(message, field);
    const value = kind === 'amount' ? text.slice(1) : text;
    if (prefix === undefined ? value.length !== length : value.length > length) {
      const room = `${prefix === undefined ? 'exactly' : 'at most'} ${length}`;
      throw new Misfit(`its length is ${value.length}, and the layout takes ${room}`);
    }
    const head =
      kind === 'amount' ? field.charset.write(text.charAt(0)) : prefix ? prefix.write(value.length * field.step) : '';
    const body = verbatim ? value : encoding.write(value);
    if (head === undefined || body === undefined) throw new Misfit(`it has a character that ${encoding.name} lacks`);
    return head + body;
  } catch (error) {
    if (error instanceof Misfit) throw fieldError(field.path, offset, error.message);
    throw error instanceof TvfError ? fieldError(field.path, offset, error.reason) : error;
  }
}

function contentOf(message: Tvf, { tag, path, content }: Field, offset: number): Wire {
  if (content === undefined) return bytesOf(message, tag);
  if (message.typeOf(tag) === 'bytes') return toWire(message.getBytes(tag));
  const nested = message.getBuffer(tag);
  return content === 'tlv' ? writeTlv(nested) : writeSubfields(nested, content, path, offset);
}

function writeSubfields(subfields: Tvf, group: Group, path: string, offset: number): Wire {
  const tags = subfields.keys();
  let wire = writeBitmap(tags, group.bitmapSize, group);
  for (const tag of tags) {
    const field = group.fields[tag];
    if (field === undefined) throw fieldError(`${path}.${tag}`, offset, 'the layout has no such subfield');
    wire += writeField(subfields, field, offset);
  }
  if (group.bitmapSize > 0) return wire;
  const gap = group.fields.slice(0, tags.at(-1) ?? 0).find((field) => field && !subfields.contains(field.tag));
  if (gap !== undefined) throw fieldError(gap.path, offset, 'it is missing, and a later subfield would take its place');
  return wire;
}
