import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { spawnNode } from '../support/child';
import { flowCommand } from '../support/flows';
import { fixture, folderWith, jsonLines, prosa } from '../support/programs';

const job = (cwd: string, words: string, env = {}) =>
  spawnNode([prosa, 'job', ...words.split(' ')], { cwd, env: { PROSA_DATA_DIR: `${cwd}/.data`, ...env } });
const recordsIn = (cwd: string, name: string) => jsonLines(readFileSync(join(cwd, name), 'utf8'));
const queue = async (cwd: string, topic: string) =>
  jsonLines(await flowCommand(cwd, `-i shm://jobs/${topic}`).succeeded());

const SPLIT = {
  component: 'com.hurence.logisland.processor.SplitText',
  configuration: { 'value.regex': '<(\\d+)>(.+)', 'value.fields': 'level,text' },
};
const engineWith = (...streams: object[]) => ({
  engine: {
    component: 'a.PlainJavaEngine',
    configuration: { 'spark.master': 'local[4]', 'spark.app.name': 'x' },
    streamConfigurations: streams,
  },
});
const stream = (name: string, configuration: object, processorConfigurations: object[] = []) => ({
  stream: name,
  configuration,
  processorConfigurations,
});

it('reads a log by lines whatever they look like, writes JSON Lines, and tells the line that failed', async () => {
  const cwd = folderWith({ 'job.json': [SPLIT], syslog: '\ufeff<1>é, a\r\n\r\nodd\r\n<2>b' });
  const child = job(cwd, 'job.json -i file:syslog -o file:out.json');
  expect(await child.exited).toBe(1);
  expect(recordsIn(cwd, 'out.json')).toMatchObject([
    { level: '1', text: 'é, a' },
    { level: '2', text: 'b' },
  ]);
  expect(child.stderr).toContain('syslog:3 failed at logic: SplitText: regex_matching_error');
});

it('replays failed records after a repair', async () => {
  const replay = [
    { component: 'RemoveFields', configuration: { 'fields.to.remove': 'record_errors' } },
    { component: 'SplitText', configuration: { 'value.regex': '.+', 'value.fields': 'text' } },
  ];
  const cwd = folderWith({ 'job.json': [SPLIT], 'replay.json': replay, 'a.log': 'odd' });
  await job(cwd, 'job.json -i file:a.log -e file:errors.jsonl').succeeded();
  expect(
    jsonLines(await job(cwd, 'replay.json -i file:errors.jsonl --input-serializer json').succeeded()),
  ).toMatchObject([{ text: 'odd' }]);
});

it("runs a user's processor in workers, in order, and loses no record with a worker", async () => {
  const lines = Array.from({ length: 300 }, (_, n) => `<${n}>${n === 200 ? 'exit' : 'x'}`);
  const cwd = folderWith({
    'job.json': [SPLIT, { component: 'Stamp', configuration: { token: '${TOKEN}' } }],
    'a.log': lines.join('\n'),
  });
  const words = `job.json --module ${fixture('stamp.js')} -i file:a.log -e file:errors.jsonl -T 2`;
  const env = { TOKEN: 'to${ken}-12345' };
  const records = jsonLines(await job(cwd, words, env).succeeded());
  expect(records.map(({ level }) => Number(level))).toEqual([...lines.keys()].filter((n) => n !== 200));
  expect(records[0]).toMatchObject({ in_worker: true, token: env.TOKEN });
  expect(recordsIn(cwd, 'errors.jsonl')).toMatchObject([{ body: '<200>exit' }]);
  expect(await job(cwd, `${words} --dry_run`, env).succeeded()).toContain('token: "***"');
  expect(await job(cwd, `--list --module ${fixture('stamp.js')}`).succeeded()).toContain(
    '## Stamp\n\n- `token`: What to stamp. Sensitive.',
  );
});

it('runs the streams of a LogIsland job on queues, and gives each reader of a topic all of it', async () => {
  const kryo = 'com.hurence.logisland.serializer.KryoSerializer';
  const cwd = folderWith({
    'a.log': '<1>a\nodd\n<2>b',
    'job.json': engineWith(
      stream(
        'parse',
        {
          'kafka.input.topics': 'raw,more',
          'kafka.input.topics.serializer': 'none',
          'kafka.output.topics': 'events',
          'kafka.output.topics.serializer': kryo,
          'kafka.error.topics': 'errors',
          'kafka.zookeeper.quorum': 'x',
        },
        [SPLIT],
      ),
      stream('all', { 'read.topics': 'events', 'read.topics.serializer': kryo, 'write.topics': 'a, b' }),
      stream('name', { 'read.topics': 'events', 'write.topics': 'urgent' }, [
        { component: 'FilterRecords', configuration: { 'field.name': 'level', 'field.value': 2 } },
      ]),
    ),
  });
  await flowCommand(cwd, '-i file:a.log -o shm://jobs/raw').succeeded();
  const child = job(cwd, 'job.json');
  const take = (topic: string, count: number) =>
    flowCommand(cwd, `-i shm://jobs/${topic}?mode=input&timeout=-1 -N ${count}`).succeeded();
  const [a, b, urgent, errors] = (
    await Promise.all([take('a', 2), take('b', 2), take('urgent', 1), take('errors', 1)])
  ).map(jsonLines);
  child.signal('SIGINT');
  await child.succeeded();
  expect([a, urgent, errors]).toMatchObject([
    [{ text: 'a' }, { text: 'b' }],
    [{ text: 'b' }],
    [{ record_value: 'odd' }],
  ]);
  expect(b).toEqual(a);
  expect(child.stderr.match(/no effect here.*/g)).toEqual([
    'no effect here: spark.master, spark.app.name, kafka.zookeeper.quorum.',
  ]);
});

it('shows a stateful processor the records of all the topics of its stream', async () => {
  const distinct = { component: 'SelectDistinctRecords', configuration: { 'field.name': 'level' } };
  const cwd = folderWith({
    'a.log': '<1>a\n<2>a',
    'b.log': '<1>b\n<3>b',
    'job.json': engineWith(
      stream('all', { 'read.topics': 'b', 'write.topics': 'copy' }),
      stream('s', { 'read.topics': 'a,b', 'write.topics': 'out' }, [SPLIT, distinct]),
    ),
  });
  for (const topic of ['a', 'b']) await flowCommand(cwd, `-i file:${topic}.log -o shm://jobs/${topic}`).succeeded();
  const child = job(cwd, 'job.json');
  const take = (topic: string, count: number) =>
    flowCommand(cwd, `-i shm://jobs/${topic}?mode=input&timeout=-1 -N ${count}`).succeeded();
  const [out, copy] = (await Promise.all([take('out', 3), take('copy', 2)])).map(jsonLines);
  child.signal('SIGINT');
  await child.succeeded();
  expect([...out, ...(await queue(cwd, 'out'))].map(({ level }) => level).sort()).toEqual(['1', '2', '3']);
  expect(copy).toHaveLength(2);
});

it('moves each record between two topics exactly once through kills', async () => {
  const numbers = [...Array(3000).keys()];
  const announce = {
    component: 'Script',
    configuration: {
      'script.code': "if (record.getField('level').asInteger() === Number(process.env.AT)) console.log('kill me')",
    },
  };
  const cwd = folderWith({
    'a.log': numbers.map((n) => `${n % 10 ? '<' : '!'}${n}>x\n`).join(''),
    'job.json': engineWith(
      stream('s', { 'read.topics': 'in', 'write.topics': 'out', 'kafka.error.topics': 'bad' }, [SPLIT, announce]),
    ),
  });
  await flowCommand(cwd, '-i file:a.log -o shm://jobs/in').succeeded();
  for (const at of [101, 1101, 2101]) {
    const child = job(cwd, 'job.json -C 7', { AT: String(at) });
    await child.waitFor(/kill me/);
    child.signal('SIGKILL');
    await child.exited;
  }
  await job(cwd, 'job.json -m processor').succeeded();
  expect((await queue(cwd, 'out')).map(({ level }) => Number(level))).toEqual(numbers.filter((n) => n % 10));
  expect(await queue(cwd, 'bad')).toHaveLength(300);
}, 60_000);

it('tries a job that names a broker on files, when both of its ends are given', async () => {
  const keys = {
    'bootstrap.servers': '127.0.0.1:1, PLAINTEXT://127.0.0.1:2',
    'kafka.input.topics': 'raw',
    'kafka.output.topics': 'out',
    'kafka.output.topics.serializer': 'none',
    'kafka.error.topics': 'errors',
  };
  const cwd = folderWith({ 'job.json': engineWith(stream('s', keys, [SPLIT])), 'a.log': '<1>a\nodd' });
  await job(cwd, 'job.json -i file:a.log -o file:out.jsonl').succeeded();
  expect([recordsIn(cwd, 'out.jsonl'), await queue(cwd, 'errors')]).toMatchObject([
    [{ text: 'a' }],
    [{ record_value: 'odd' }],
  ]);
  expect(await job(cwd, 'job.json --dry_run').succeeded()).toContain('url: kafka://127.0.0.1:1,127.0.0.1:2/raw');
});

it('reports every mistake of a file with its line, and runs nothing', async () => {
  const text = `engine:
  streamConfigurations:
    - stream: s
      component: a.KafkaRecordStreamSQLAggregator
      configuration:
        read.topic: raw
      processorConfigurations:
        - component: a.SplitTxt
        - component: FilterRecords
          configuration:
            field.value: a
            field.value: b
            field.nam: c
`;
  const child = job(folderWith({ 'job.yml': text }), 'job.yml');
  expect(await child.exited).toBe(2);
  expect(child.stderr.trim().split('\n')).toEqual(
    [
      /:1 +engine.component: is required/,
      /:4 .*no stream KafkaRecordStreamSQL/,
      /:6 .*Did you mean read.topics/,
      /:8 .*Did you mean SplitText/,
      /:12 .*already given on line 11/,
      /:13 .*Did you mean field.name/,
    ].map((line) => expect.stringMatching(line)),
  );
});

it.each([
  ['two.json -i file:a.log', 'several streams (a, b)'],
  ['two.json -N 1', '--limit cannot change one'],
  ['clash.json', 'the queue t.a, which is a topic too'],
  ['list.json -i a.log', '-i: a.log is no URL'],
  ['absent.yml', 'no such file'],
  ['--dry_run', 'Name the file of the job'],
])('refuses: prosa job %s', async (words, message) => {
  const cwd = folderWith({
    'two.json': engineWith(stream('a', { 'read.topics': 'a' }), stream('b', { 'read.topics': 'b' })),
    'clash.json': engineWith(
      stream('a', { 'read.topics': 't' }),
      stream('b', { 'read.topics': 't', 'write.topics': 't.a' }),
    ),
    'list.json': [SPLIT],
  });
  const child = job(cwd, words);
  expect([await child.exited, child.stderr]).toEqual([2, expect.stringContaining(message)]);
});
