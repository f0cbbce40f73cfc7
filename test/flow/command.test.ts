import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Child } from '../support/child';
import { flowCommand } from '../support/flows';
import { folderWith, jsonLines, prosa } from '../support/programs';
import { freePort } from '../support/sockets';

const customer = '<customer id="007"><name>Zoë</name><balance>12.50</balance></customer>';
const lines = (count) => Array.from({ length: count }, (_, index) => `{"n":${index}}\n`).join('');

it('converts to standard output, which carries nothing else', async () => {
  const cwd = folderWith({
    'customer.xml': customer,
    'talk.js': `export default (data) => (console.log('chatter'), data);`,
  });
  const child = flowCommand(cwd, '-i file:customer.xml -o file:stdout?format=JSON -l exe talk');
  expect(JSON.parse(await child.succeeded())).toEqual({ customer: { '@id': '007', name: 'Zoë', balance: '12.50' } });
  expect(child.stderr).toMatch(/^chatter\n1 message done, in [\d.]+ s\n$/);
});

it('copies a folder under a name pattern, and leaves it as it was', async () => {
  const cwd = folderWith({ 'data/a.xml': customer, 'data/b.xml': '<b/>' });
  await flowCommand(cwd, '-i dir:data -o dir:output/${ID}.${COUNT}.out -l fwd!').succeeded();
  expect(readdirSync(join(cwd, 'data'))).toEqual(['a.xml', 'b.xml']);
  const written = readdirSync(join(cwd, 'output')).sort();
  expect(written.map((name) => readFileSync(join(cwd, 'output', name), 'utf8'))).toEqual([customer, '<b/>']);
});

it('exits 1 for a failed message only if no error output is named, and names its line', async () => {
  const cwd = folderWith({ 'in.jsonl': '{"n":1}\n{"n":\n{"n":3}\n' });
  const [bare, named] = ['', ' -e file:errors.jsonl'].map((more) => flowCommand(cwd, `-i file:in.jsonl${more}`));
  expect([await bare.exited, await named.exited]).toEqual([1, 0]);
  expect([bare.stdout, named.stdout]).toEqual(Array(2).fill('{"n":1}\n{"n":3}\n'));
  expect(bare.stderr).toMatch(/in.jsonl:2 failed at parse: .*\n2 messages done, 1 failed/);
  expect(jsonLines(readFileSync(join(cwd, 'errors.jsonl'), 'utf8'))).toMatchObject([{ step: 'parse', body: '{"n":' }]);
});

it('validates XML against a schema with an include, and shows no value', async () => {
  const schema = (body) => `<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema">${body}</xs:schema>`;
  const cwd = folderWith({
    'types.xsd': schema('<xs:simpleType name="n"><xs:restriction base="xs:int"/></xs:simpleType>'),
    'a.xsd': schema('<xs:include schemaLocation="types.xsd"/><xs:element name="a" type="n"/>'),
    'in/1.xml': '<a>secret</a>',
    'in/2.xml': '<a>3</a>',
  });
  const child = flowCommand(cwd, '-i dir:in?schema=a.xsd&settle=0');
  expect([await child.exited, child.stdout]).toEqual([1, '<a>3</a>\n']);
  expect(child.stderr).toMatch(
    /1.xml:1 failed at parse: it does not fit a.xsd at line 1: Element 'a': \(hidden\) is not/,
  );
});

it('writes several rows as one JSON or XML document', async () => {
  const cwd = folderWith({ 'in.csv': 'id;name\r\n007;Zoë\r\n008;Bob\r\n' });
  await Promise.all(
    ['json', 'xml?root=row'].map((to) => flowCommand(cwd, `-i file:in.csv -o file:out.${to}`).succeeded()),
  );
  const rows = [
    { id: '007', name: 'Zoë' },
    { id: '008', name: 'Bob' },
  ];
  expect(JSON.parse(readFileSync(join(cwd, 'out.json'), 'utf8'))).toEqual(rows);
  expect(readFileSync(join(cwd, 'out.xml'), 'utf8')).toMatch(/^<row>\n<row><id>007.*\n<row><id>008.*\n<\/row>\n$/);
});

it('empties the output of an earlier run only if it succeeds', async () => {
  const cwd = folderWith({ 'empty.jsonl': '\n', 'bad.jsonl': '{\n', 'a.jsonl': 'old\n', 'b.jsonl': 'old\n' });
  await Promise.all(
    ['-i file:empty.jsonl -o file:a.jsonl', '-i file:bad.jsonl -o file:b.jsonl'].map(
      (words) => flowCommand(cwd, words).exited,
    ),
  );
  expect(['a.jsonl', 'b.jsonl'].map((name) => readFileSync(join(cwd, name), 'utf8'))).toEqual(['', 'old\n']);
});

it('works on a queue: fills, previews, extracts, counts and consumes it', async () => {
  const cwd = folderWith({ 'in.jsonl': lines(5) });
  const run = async (words) => jsonLines(await flowCommand(cwd, words).succeeded());
  await run('-i file:in.jsonl -o shm://sample/Q.TEST');
  const page = await run('-i shm://sample/Q.TEST -l preview 2 2');
  expect(page).toMatchObject([{ position: 3, body: '{"n":2}' }, { position: 4 }]);
  expect(await run(`-i shm://sample/Q.TEST -l extract ${page[0].attributes.MID}`)).toEqual([{ n: 2 }]);
  expect(await run('-i shm://sample/Q.TEST?mode=input -O 1 -N 2 -C 10')).toEqual([{ n: 1 }, { n: 3 }]);
  expect(await run('-i shm://sample -l stats')).toMatchObject([{ queue: 'Q.TEST', depth: 2 }]);
});

it('runs scripts in worker threads in order, and fails only the message that kills its worker', async () => {
  const script = `import { threadId } from 'node:worker_threads';
    export default async (data, ctx) => {
      if (data.n === 30) process.exit(1);
      if (data.n === 5) console.log('chatter');
      return { ...data, threadId, extra: data.n === 7 ? await ctx.receive('side') : undefined };
    };`;
  const section = {
    input: 'file:in.jsonl',
    error: 'file:errors.jsonl',
    inputs: { side: 'file:side.json' },
    max_attempts: 1,
  };
  const cwd = folderWith({ 'in.jsonl': lines(60), 'side.json': '"aside"', 'mark.js': script, 'flow.json': section });
  const child = flowCommand(cwd, '-f flow.json -T 2 -l exe mark');
  const output = await child.succeeded();
  expect(child.stderr).not.toContain('run() has ended');
  const results = output
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(results.map(({ n }) => n)).toEqual([...Array(60).keys()].filter((n) => n !== 30));
  const threads = new Set(results.map(({ threadId }) => threadId));
  expect([threads.has(0), threads.size > 1]).toEqual([false, true]);
  expect(results[7].extra).toBe('aside');
  expect(jsonLines(readFileSync(join(cwd, 'errors.jsonl'), 'utf8'))).toMatchObject([{ body: '{"n":30}' }]);
});

it('sends a file over TCP to another flow', async () => {
  const [cwd, port] = [folderWith({ 'customer.xml': customer }), await freePort()];
  const server = flowCommand(cwd, `-i nets://localhost:${port}/?mode=input -o file:stdout_fmt -l fwd`);
  await server.waitFor(/Listening on/);
  await flowCommand(cwd, `-i file:customer.xml -o netc://127.0.0.1:${port}/ -l fwd`).succeeded();
  await server.waitFor(/<name>Zoë<\/name>/);
  server.signal('SIGINT');
  await server.succeeded();
});

it('answers HTTP through a queue and a second process', async () => {
  const cwd = folderWith();
  const service = flowCommand(cwd, '-i shm://test/SERVICE.IN?mode=responder&timeout=-1 -o dummy: -l fwd!');
  const gateway = flowCommand(
    cwd,
    '-i srvhttp://127.0.0.1:0/?mode=input&responderName=input ' +
      '-o shm://test/SERVICE.IN?mode=requester&inputDestination=GATEWAY.IN&timeout=20000 -l proxy! -m server',
  );
  const [, port] = await gateway.waitFor(/Listening on \S+:(\d+)/);
  const bodies = [customer, 'hello', '{"a": 1.50}'];
  const post = async (body) => (await fetch(`http://127.0.0.1:${port}/`, { method: 'POST', body })).text();
  expect(await Promise.all(bodies.map(post))).toEqual(bodies);
  for (const child of [gateway, service]) child.signal('SIGTERM');
  await Promise.all([gateway.succeeded(), service.succeeded()]);
});

it('ends with its input intact when the pipe closes or the disk is full', async () => {
  const cwd = folderWith({ 'in/a.jsonl': lines(50_000) });
  const line = `"$0" "$1" flow -i 'dir:in?mode=input' -l 'fwd!' | head -1`;
  const piped = new Child('sh', ['-c', line, process.execPath, prosa], { cwd });
  expect(await piped.succeeded()).toBe('{"n":0}\n');
  const full = flowCommand(cwd, '-i dir:in?mode=input -o file:/dev/full -m server');
  expect(await full.exited).toBe(1);
  expect([piped.stderr, full.stderr]).toEqual([
    expect.stringContaining('closed the pipe'),
    expect.stringContaining('the disk is full'),
  ]);
  expect(readFileSync(join(cwd, 'in/a.jsonl'), 'utf8')).toBe(lines(50_000));
});

it('shows a dry run with its secrets hidden, and opens nothing', async () => {
  const input = { url: 'nets://127.0.0.1:1/', ssl: { pkcs12: 'a.p12', passphrase: 'open-sesame' } };
  const cwd = folderWith({ 'app.json': { orders: { proc: 'flow', input, output: 'shm://a/B' } } });
  const shown = await flowCommand(cwd, '-f app.json -N 3 -e http://user:hunter2@127.0.0.1:1/ --dry_run').succeeded();
  expect(shown).toMatch(/orders:.*url: shm:\/\/a\/B.*limit: 3/s);
  expect(shown).not.toMatch(/open-sesame|hunter2/);
  expect(existsSync(join(cwd, '.data'))).toBe(false);
});

it.each([
  ['-i dir:in?mdoe=input -l fdw', /^-i mdoe: unknown key. Did you mean mode\?\n-l: there is no logic fdw/],
  ['-i dummy: -o dummy: -o dummy:', /given twice/],
  ['-f ias.xml', /XML configuration files, as IAS has them, are not read. Write the same in YAML/],
  ['-f flow.yml', /^flow.yml:2 {2}flow.output: has the unknown scheme smh. Did you mean shm\?/],
])('exits 2 for %s', async (words, message) => {
  const child = flowCommand(folderWith({ 'flow.yml': 'input: "dummy:"\noutput: smh://a/B\n' }), words);
  expect([await child.exited, child.stderr]).toEqual([2, expect.stringMatching(message)]);
});
