// What a user would write in place of a job. Arguments: the input file and the output file.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createReadStream, createWriteStream } from 'node:fs';
import { createInterface } from 'node:readline';
import { PATTERN } from './access-log';

const LINE = new RegExp(`^${PATTERN}`);

async function main(from: string, to: string): Promise<void> {
  const output = createWriteStream(to);
  for await (const line of createInterface({ input: createReadStream(from), crlfDelay: Infinity })) {
    const groups = LINE.exec(line);
    if (groups === null) throw new Error('A line does not match');
    const record = {
      record_id: randomUUID(),
      record_type: 'apache_log',
      record_time: Date.parse((groups[4] as string).replace(':', ' ')),
      record_value: line,
      src_ip: groups[1],
      identd: groups[2],
      user: groups[3],
      http_method: groups[5],
      http_query: groups[6],
      http_version: groups[7],
      http_status: groups[8],
      bytes_out: groups[9],
    };
    if (!output.write(`${JSON.stringify(record)}\n`)) await once(output, 'drain');
  }
  output.end();
}

void main(process.argv[2] as string, process.argv[3] as string);
