import type { Attributes, FlowMessage } from '../message';
import { parseCsv, stringifyCsv } from './csv';
import { scalarText } from './data';
import { canonical, decode, detectEncoding, encode, isWide, tryToDecode, UTF8 } from './encodings';
import { type Format, FORMATS } from './format';
import type { FormatSettings } from './format-settings';
import { parseJson } from './json-reader';
import { stringifyJson } from './json-writer';
import { BINARY, sniffDocument } from './sniff';
import { parseXml } from './xml-reader';
import { loadSchema, type XmlSchema } from './xml-schema';
import { stringifyXml } from './xml-writer';

const KNOWN = new Set<unknown>(FORMATS);

/** The format that a message says it has. */
function formatOf({ FMT }: Attributes): Format | undefined {
  return KNOWN.has(FMT) ? (FMT as Format) : undefined;
}

export function textOf({ attributes, body }: FlowMessage, encoding?: string): string {
  return typeof body === 'string' ? body : decode(body, attributes.ENCODING ?? encoding);
}

export async function openCodec(settings: FormatSettings): Promise<Codec> {
  return new Codec(settings, settings.schema === undefined ? undefined : await loadSchema(settings.schema));
}

/** Turns the messages of one endpoint into data and back. Its errors give the place and never a value. */
export class Codec {
  constructor(
    private readonly settings: FormatSettings,
    private readonly schema?: XmlSchema,
  ) {}

  /** `preferOwn` is for a reply, whose format need not be that of the request. */
  parse(message: FlowMessage, preferOwn = false): { data: unknown; format: Format } {
    const { settings } = this;
    const { body } = message;
    if (exceeds(body, settings.maxSize)) throw new Error(`it has more than max_size (${settings.maxSize}) bytes`);
    const own = formatOf(message.attributes);
    const format = (preferOwn ? (own ?? settings.format) : (settings.format ?? own)) ?? this.sniff(message);
    if (this.schema !== undefined && format !== 'XML' && !preferOwn)
      throw new Error(`it is ${format}, and schema needs XML`);
    if (format === 'RAW') return { data: Buffer.from(body), format };
    const text = textOf(message, settings.encoding);
    if (format === 'JSON' || format === 'JSONL') return { data: parseJson(text, settings.maxDepth), format };
    if (format !== 'XML') return { data: format === 'CSV' ? parseCsv(text, settings) : text, format };
    const data = parseXml(text, settings.maxDepth);
    if (!preferOwn) this.schema?.validate(text);
    return { data, format };
  }

  /** It sets the `FMT` and `ENCODING` of `attributes`. With no format given, it keeps the message's if that can hold the data. */
  write(data: unknown, given: Format | undefined, attributes: Attributes): FlowMessage {
    const { encoding: named, maxSize } = this.settings;
    const format = given ?? fitting(data, formatOf(attributes));
    attributes.FMT = format;
    if (attributes.ENCODING !== undefined) delete attributes.ENCODING;
    if (Buffer.isBuffer(data) && (format === 'RAW' || format === 'TEXT')) return { attributes, body: data };
    const text = this.stringify(data, format);
    if (exceeds(text, maxSize)) throw new Error(`it would have more than max_size (${maxSize}) bytes`);
    // JSON escapes it. Elsewhere it would become U+FFFD.
    if (format !== 'JSON' && format !== 'JSONL' && /\p{Cs}/u.test(text))
      throw new Error('it holds half of a surrogate pair, which no encoding has');
    const encoding = named === undefined ? UTF8 : canonical(named);
    if (encoding === UTF8) return { attributes, body: text };
    attributes.ENCODING = encoding;
    const declaration = format === 'XML' && !isWide(encoding) ? `<?xml version="1.0" encoding="${encoding}"?>` : '';
    return { attributes, body: encode((isWide(encoding) ? '\ufeff' : declaration) + text, encoding) };
  }

  close(): void {
    this.schema?.close();
  }

  private stringify(data: unknown, format: Format): string {
    if (format === 'JSON' || format === 'JSONL') return stringifyJson(data);
    if (format === 'CSV') return stringifyCsv(data, this.settings);
    if (format !== 'XML') return scalarText(data) ?? stringifyJson(data);
    const text = stringifyXml(data, this.settings.root);
    this.schema?.validate(text);
    return text;
  }

  private sniff({ attributes, body }: FlowMessage): Format {
    if (typeof body === 'string') return sniffDocument(body.slice(0, 200)) ?? 'TEXT';
    const { encoding, mark } = detectEncoding(body, attributes.ENCODING ?? this.settings.encoding);
    const text = tryToDecode(body.subarray(mark), encoding);
    const start = text?.slice(0, 200) ?? body.toString('latin1', mark, 200);
    // A document in the wrong code page is to fail by name, not to pass as bytes.
    return BINARY.test(text ?? start) ? 'RAW' : (sniffDocument(start) ?? (text === undefined ? 'RAW' : 'TEXT'));
  }
}

function exceeds(body: Buffer | string, maxSize: number): boolean {
  return body.length * 3 > maxSize && Buffer.byteLength(body) > maxSize;
}

function fitting(data: unknown, own: Format | undefined): Format {
  if (Buffer.isBuffer(data)) return 'RAW';
  if (own === 'JSON' || own === 'JSONL') return own;
  if (typeof data === 'string') return 'TEXT';
  return typeof data === 'object' && (own === 'XML' || own === 'CSV') ? own : 'JSON';
}
