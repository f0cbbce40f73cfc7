import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { ProcError } from '@prosa/core';
import { reasonOf } from '../reason';

export interface XmlSchema {
  /** Throws for well-formed XML that does not fit. */
  validate(text: string): void;
  close(): void;
}

export async function loadSchema(path: string): Promise<XmlSchema> {
  const [{ XmlDocument, XsdValidator }, { xmlRegisterFsInputProviders }] = await Promise.all([
    import('libxml2-wasm'),
    import('libxml2-wasm/lib/nodejs.mjs'),
  ]);
  const { xmlCleanupInputProvider } = await import('libxml2-wasm');
  let source: ReturnType<typeof XmlDocument.fromBuffer>;
  let validator: ReturnType<typeof XsdValidator.fromDoc>;
  // Files can be read only now, for the schema's includes, and never for a message.
  xmlRegisterFsInputProviders();
  try {
    source = XmlDocument.fromBuffer(readFileSync(path), { url: resolve(path) });
    validator = XsdValidator.fromDoc(source);
  } catch (cause) {
    throw new ProcError(`Cannot use the schema ${path}: ${reasonOf(cause).trim()}`, { recoverable: false, cause });
  } finally {
    xmlCleanupInputProvider();
  }
  return {
    validate(text): void {
      // The text is decoded already, whatever its declaration says.
      const document = XmlDocument.fromString(text.trimStart().replace(/^<\?xml\s.*?\?>/s, ''));
      try {
        validator.validate(document);
      } catch (error) {
        const [{ line = 0, message = '' } = {}] =
          (error as { details?: { line?: number; message?: string }[] }).details ?? [];
        // eslint-disable-next-line preserve-caught-error -- it quotes values
        throw new Error(`it does not fit ${path} at line ${line}: ${withoutValues(message)}`);
      } finally {
        document.dispose();
      }
    },
    close(): void {
      validator.dispose();
      source.dispose();
    },
  };
}

function withoutValues(message: string): string {
  return message
    .replace(/(': |[Vv]alue |key-sequence \[)'.*'(?= is | does | has | must |\] )/s, '$1(hidden)')
    .trim()
    .replace(/\.$/, '');
}
