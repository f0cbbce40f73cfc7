import type { FlowMessage } from '../../message';

/** Makes the messages of a new JSON or XML file one document: an array, or a root around them, if there are several. */
export class OneDocument {
  /** The last message, which is written once it is known whether another follows. */
  private held: FlowMessage | undefined = undefined;
  private several = false;

  constructor(
    private readonly format: 'JSON' | 'XML',
    private readonly root: string,
  ) {}

  /** What can be written now. Unparsed bytes pass as they are. */
  add(messages: readonly FlowMessage[]): FlowMessage[] {
    return messages.flatMap((message) => {
      if (typeof message.body !== 'string') return [...this.end(), message];
      const { held, several } = this;
      this.held = message;
      if (held === undefined) return [];
      this.several = true;
      const opening = several ? '' : this.format === 'JSON' ? '[\n' : `<${this.root}>\n`;
      return { ...held, body: `${opening}${held.body.toString()}${this.format === 'JSON' ? ',' : ''}` };
    });
  }

  /** The rest. */
  end(): FlowMessage[] {
    const { held, several } = this;
    [this.held, this.several] = [undefined, false];
    if (held === undefined) return [];
    const closing = this.format === 'JSON' ? '\n]' : `\n</${this.root}>`;
    return [several ? { ...held, body: held.body.toString() + closing } : held];
  }
}
