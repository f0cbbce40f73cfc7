import { bytesOf, type FlowMessage } from '../message';
import { Codec } from './codec';
import { FormatSettings } from './format-settings';
import { stringifyJson } from './json-writer';
import { stringifyXml } from './xml-writer';

/** A message for people: its attributes, then its body, indented if it is JSON or XML. */
export function showMessage(message: FlowMessage): string {
  const attributes = Object.entries(message.attributes).map(
    ([name, value]) => `# ${`${name}: ${value}`.replace(/\p{Cc}/gu, ' ')}\n`,
  );
  return `${attributes.join('')}${shownBody(message)}\n\n`;
}

function shownBody(message: FlowMessage): string {
  try {
    const { data, format } = new Codec(new FormatSettings()).parse(message);
    if (format === 'XML') return stringifyXml(data, 'root', 2);
    if (format === 'JSON' || format === 'JSONL') return stringifyJson(data, 2);
    if (format === 'RAW') return bytesOf(message).toString('hex');
  } catch {
    // A message that failed to parse is shown as it is.
  }
  return message.body.toString().replace(/[^\P{Cc}\n\t]/gu, '\ufffd');
}
