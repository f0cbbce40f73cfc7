// What a user would write in place of a flow. Arguments: the input file and the output file.
import { once } from 'node:events';
import { createReadStream, createWriteStream } from 'node:fs';
import { createInterface } from 'node:readline';

async function main(from: string, to: string): Promise<void> {
  const output = createWriteStream(to);
  for await (const line of createInterface({ input: createReadStream(from), crlfDelay: Infinity })) {
    if (!output.write(`${JSON.stringify(JSON.parse(line))}\n`)) await once(output, 'drain');
  }
  output.end();
}

void main(process.argv[2] as string, process.argv[3] as string);
