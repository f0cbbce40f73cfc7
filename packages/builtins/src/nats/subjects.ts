import { createHash } from 'node:crypto';

const LONGEST_TOKEN = 128;

/** Any text as one token of a subject. No two texts give the same. */
export function tokenOf(text: string): string {
  const token = text.replace(/[^\w-]/g, (unit) => `%${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
  return token.length <= LONGEST_TOKEN ? token : `#${createHash('sha256').update(token).digest('hex')}`;
}

/** The subjects of one namespace. They are the same in every version of the wire form. */
export class Subjects {
  /** Every instance listens, for announcements. */
  readonly all: string;
  /** Every instance that exports listens, for a newcomer's question. */
  readonly who: string;
  private readonly root: string;

  constructor(namespace: string) {
    this.root = `prosa.${tokenOf(namespace)}`;
    this.all = `${this.root}.all`;
    this.who = `${this.root}.who`;
  }

  /** Reaches one provider of the service. */
  call(service: string): string {
    return `${this.root}.call.${tokenOf(service)}`;
  }

  /** Reaches all of them. */
  group(service: string): string {
    return `${this.root}.group.${tokenOf(service)}`;
  }

  /** Reaches one instance. `about` says what is being answered. */
  to(instance: string, about = '-'): string {
    return `${this.root}.to.${instance}.${about}`;
  }

  /** The parts of a subject that `to` made. Nothing is ever sent to any other reply subject. */
  readTo(subject = ''): { instance: string; about: string } | undefined {
    if (!subject.startsWith(`${this.root}.to.`)) return undefined;
    const [, instance, about] = /^([\w-]{1,64})\.([\w-]{1,64})$/.exec(subject.slice(this.root.length + 4)) ?? [];
    return instance === undefined || about === undefined ? undefined : { instance, about };
  }
}
