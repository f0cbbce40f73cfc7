import { SimpleStringTvf, type Tvf, type TvfClass, TypedTvf } from '@prosa/tvf';

/** A message as bytes, with the number that both threads know its class by. */
export interface Packed {
  /** Twice the class's index, plus 1 if the bytes are the UTF-8 of a text. */
  readonly form: number;
  readonly bytes: Uint8Array;
}

/** The TVF classes that can cross a thread: the two built-in ones, and those that modules name. */
export class MessageClasses {
  private readonly classes: readonly TvfClass[];

  constructor(ofModules: readonly TvfClass[]) {
    this.classes = [TypedTvf, SimpleStringTvf, ...ofModules];
  }

  pack(message: Tvf): Packed {
    const index = this.classes.indexOf(message.constructor as TvfClass);
    if (index < 0) {
      throw new TypeError(`a ${message.constructor.name} cannot cross a thread. Name its class in @Module({ tvf }).`);
    }
    const data = message.serialize();
    return typeof data === 'string'
      ? { form: 2 * index + 1, bytes: Buffer.from(data) }
      : { form: 2 * index, bytes: data };
  }

  unpack({ form, bytes }: Packed): Tvf {
    const type = this.classes[form >> 1] as TvfClass;
    if (form % 2 === 1) return type.deserialize(Buffer.from(bytes).toString());
    // The bytes are about to be written over, and only our own class is known not to keep them.
    return type.deserialize(type === TypedTvf ? bytes : Buffer.from(bytes));
  }
}
