import { maskFilter, type Tvf, type TvfFilter, TypedTvf } from '@prosa/tvf';
import { type CompiledLayout, compileLayout } from './compile-layout';
import { toBytes, toWire } from './encodings';
import type { Iso8583Layout, Iso8583Preset } from './layout';
import { readMessage } from './read-fields';
import { writeMessage } from './write-fields';

/** Turns ISO 8583 messages into TVF and back. The MTI is tag 0. Every failure is an `Iso8583Error`. */
export class Iso8583Codec implements TvfFilter {
  private readonly layout: CompiledLayout;
  private readonly masks: TvfFilter;

  /** Checks the layout and builds its tables, so keep the codec. Default `iso87-ascii`. */
  constructor(layout: Iso8583Preset | Iso8583Layout = 'iso87-ascii') {
    this.layout = compileLayout(layout);
    this.masks = maskFilter(this.layout.masks);
  }

  /**
   * Reads one whole message, from its MTI on.
   * @param into - The empty message to fill. After an error it holds the fields before the fault. Default a `TypedTvf`.
   */
  decode(bytes: Uint8Array, into: Tvf = new TypedTvf()): Tvf {
    readMessage(toWire(bytes), this.layout, into);
    return into;
  }

  /** Pads fixed fields, and refuses what it would have to cut, round or leave out. */
  encode(message: Tvf): Buffer {
    return toBytes(writeMessage(message, this.layout));
  }

  /** A copy with the layout's masks applied. */
  filter(message: Tvf): Tvf {
    return this.masks.filter(message);
  }
}
