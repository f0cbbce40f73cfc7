import { isDeepStrictEqual } from 'node:util';
import { internal } from '@prosa/core';
import { mistake } from '../command';
import { TextFile } from './text-file';

const HEADER = /^\s*\[\[?\s*(?:"([^"]*)"|'([^']*)'|([\w-]+))[^\]]*\]\]?\s*(#.*)?$/;
const COMMENT = /^\s*#/;

/** `ProSA.toml`. It is edited line by line, so that its comments stay, and each edit is checked by reading the result. */
export class InstanceList {
  private readonly file = new TextFile(internal.MANIFEST);
  private readonly sections = read(this.file.text);

  get names(): string[] {
    return Object.keys(this.sections).filter((key) => 'proc' in Object(this.sections[key]));
  }

  /** The key that is this name in some spelling. */
  find(name: string): string | undefined {
    return Object.keys(this.sections).find((key) => internal.snakeCase(key) === internal.snakeCase(name));
  }

  /** Gives the lines that it adds. `name` needs no quoting. */
  add(name: string, keys: Record<string, string>, dryRun = false): string {
    const { text } = this.file;
    const lines = [
      `[${name}]`,
      ...Object.entries(keys).map(([key, value]) => `${key} = ${JSON.stringify(value)}`),
    ].join('\n');
    this.change(
      `${text.trimEnd()}${text.trim() === '' ? '' : '\n\n'}${lines}\n`,
      { ...this.sections, [name]: keys },
      dryRun,
    );
    return lines;
  }

  /** Gives the lines that it removes. A comment on a line of its own is never among them. */
  remove(key: string, dryRun = false): string {
    const [kept, removed]: [string[], string[]] = [[], []];
    let isInside = false;
    for (const line of this.file.text.split('\n')) {
      const [header, ...names] = HEADER.exec(line) ?? [];
      if (header !== undefined) isInside = names.slice(0, 3).includes(key);
      const isGap = line.trim() === '' && (kept.at(-1) ?? '').trim() === '';
      if (!isInside || COMMENT.test(line) || (line.trim() === '' && !isGap)) kept.push(line);
      else if (!isGap) removed.push(line);
    }
    const { [key]: _, ...rest } = this.sections;
    this.change(`${kept.join('\n').trimEnd()}\n`, rest, dryRun);
    return removed.join('\n');
  }

  private change(text: string, expected: object, dryRun: boolean): void {
    let result: unknown;
    try {
      result = read(text);
    } catch {
      // It is refused below.
    }
    if (!isDeepStrictEqual(result, expected))
      mistake(`${internal.MANIFEST} is written in a way that this cannot change safely. Edit it by hand.`);
    if (!dryRun) this.file.write(text);
  }
}

function read(text: string): Record<string, unknown> {
  return { ...(internal.readDataBytes(Buffer.from(text), internal.MANIFEST) as object) };
}
