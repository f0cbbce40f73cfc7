export const FORMATS = ['JSON', 'XML', 'JSONL', 'CSV', 'TEXT', 'RAW'] as const;

/** As the `format` parameter and the `FMT` attribute write it. */
export type Format = (typeof FORMATS)[number];

const BY_EXTENSION: Partial<Record<string, Format>> = {
  json: 'JSON',
  xml: 'XML',
  jsonl: 'JSONL',
  ndjson: 'JSONL',
  csv: 'CSV',
  tsv: 'CSV',
  txt: 'TEXT',
  log: 'TEXT',
  bin: 'RAW',
};

/** The format that a file's name implies. */
export function formatOfName(path: string): Format | undefined {
  const extension = /\.([a-z]+)$/i.exec(path)?.[1]?.toLowerCase() ?? '';
  return Object.hasOwn(BY_EXTENSION, extension) ? BY_EXTENSION[extension] : undefined;
}
