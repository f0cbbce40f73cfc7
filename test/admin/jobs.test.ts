import { existsSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { BuiltinsModule } from '@prosa/builtins';
import { Module, ProcError, ProsaFactory } from '@prosa/core';
import { FlowModule } from '@prosa/flow';
import { messages, read } from '../flow/shm-scratch';
import { adminSection, administered, ask } from '../support/admin';
import { endpoints } from '../support/endpoints';
import { folderWith, jsonLines } from '../support/programs';
import { freePort, logged, until } from '../support/sockets';

const SPLIT = { component: 'SplitText', configuration: { 'value.regex': '<(\\d)>(.*)', 'value.fields': 'level,text' } };
const engine = (configuration, processorConfigurations = [SPLIT]) => ({
  engine: {
    component: 'KafkaStreamProcessingEngine',
    streamConfigurations: [{ stream: 'parse', configuration, processorConfigurations }],
  },
});
const TOPICS = { 'kafka.input.topics': 'raw', 'kafka.output.topics': 'events', 'kafka.error.topics': 'errors' };
const JOB = engine(TOPICS);

async function withJobs(jobs = {}) {
  const { app, api } = await administered({ admin: { jobs } });
  const status = async (id = 'logs') => (await api(`GET /jobs/${id}/status`)).json;
  return {
    app,
    api,
    status,
    reaches: (expected, id?) =>
      until(async () => {
        const now = await status(id);
        return Object.entries(expected).every(([key, value]) => now[key] === value);
      }),
  };
}

const publish = async (...lines: string[]) =>
  (await (await endpoints()).output('shm://jobs/raw')).send(messages(...lines));

it('takes a job through its whole life', async () => {
  const { api, status, reaches } = await withJobs();
  expect(await api('POST /jobs?id=logs', { body: JOB })).toMatchObject({
    status: 201,
    json: { id: 'logs', status: 'stopped', definition: JOB },
  });
  expect((await api('POST /jobs?id=logs', { body: JOB })).status).toBe(409);
  expect((await api('POST /jobs/logs/pause')).status).toBe(409);
  await publish('<1>a', 'odd');
  expect((await api('POST /jobs/logs/start')).json.status).toBe('running');
  await reaches({ done: 1, failed: 1 });
  expect((await api('GET /jobs/logs/errors')).json).toMatchObject([
    { level: 'warn', message: expect.stringContaining('does not match') },
  ]);

  expect((await api('POST /jobs/logs/pause')).json.status).toBe('paused');
  await publish('<2>b');
  const depths = ['errors', 'events', 'raw'].map((queue) => ({ name: `shm://jobs/${queue}`, depth: 1 }));
  expect([(await api('GET /topics')).json, (await api('GET /readyz')).status]).toEqual([depths, 200]);
  await api('POST /jobs/logs/start');
  await reaches({ done: 2 });

  expect(
    (await api('PUT /jobs/logs', { body: engine({ ...TOPICS, 'kafka.output.topics': 'later' }) })).json.status,
  ).toBe('running');
  expect((await api('POST /jobs/logs/restart')).json.status).toBe('running');
  await api('POST /reload');
  await publish('<3>c');
  await reaches({ done: 3 });
  expect(await read(await (await endpoints()).input('shm://jobs/later'))).toEqual([
    expect.stringContaining('"text":"c"'),
  ]);

  await api('POST /jobs/logs/shutdown');
  expect([await status(), (await api('GET /procs')).json]).toMatchObject([
    { status: 'stopped', errors: [{}] },
    [{ name: 'admin' }],
  ]);
  await api('DELETE /jobs/logs');
  expect([(await api('GET /jobs/logs')).status, (await api('GET /jobs')).json]).toEqual([404, []]);
});

it('keeps jobs and their status across a restart, and does not run a finished one again', async () => {
  const folder = folderWith({ 'a.log': '<1>a\n' });
  const first = await withJobs({ folders: [folder] });
  const once = { input: `file:${folder}/a.log`, output: 'shm://jobs/once', processors: [SPLIT] };
  for (const [id, body] of Object.entries({
    logs: JOB,
    resting: JOB,
    gone: JOB,
    once,
    broken: { ...once, input: `file:${folder}/none.log` },
  }))
    await first.api(`POST /jobs?id=${id}&start=true`, { body });
  await first.api('POST /jobs/resting/pause');
  await first.api('DELETE /jobs/gone');
  await first.reaches({ status: 'stopped' }, 'once');
  expect(await first.status('broken')).toMatchObject({
    status: 'failed',
    errors: [{ message: expect.stringContaining('none.log') }],
  });
  await until(() =>
    readFileSync(join(process.env.PROSA_DATA_DIR, 'jobs/prosa/once.json'), 'utf8').includes('"stopped"'),
  );
  await first.app.stop();
  writeFileSync(join(process.env.PROSA_DATA_DIR, 'jobs/prosa/newer.json'), '{"version":2}');

  const { app, api, reaches } = await withJobs({ folders: [folder] });
  await publish('<1>a');
  await reaches({ done: 1 });
  expect((await api('GET /jobs')).json.map(({ id, status }) => `${id} ${status}`)).toEqual([
    'broken failed',
    'logs running',
    'once stopped',
    'resting paused',
  ]);
  expect((await api('GET /topics')).json).toContainEqual({ name: 'shm://jobs/once', depth: 1 });
  await logged(app, /newer.json is passed over: it has version 2/);
  expect((await api('POST /jobs?id=newer', { body: JOB })).status).toBe(409);
  await app.stop();

  const stricter = await withJobs({ schemes: [] });
  expect(await stricter.status()).toMatchObject({
    status: 'failed',
    errors: [{ message: expect.stringContaining('jobs.schemes') }],
  });
  expect([(await stricter.api('POST /jobs/logs/start')).status, stricter.app.status().procs.length]).toEqual([422, 1]);
});

it('does not hold an old failure against a job that is mended, or made anew', async () => {
  const folder = folderWith({ 'a.log': '<1>a\nodd\n' });
  const { api, reaches } = await withJobs({ folders: [folder] });
  const wrong = { input: `file:${folder}/a.log`, output: 'shm://jobs/out', processors: [SPLIT] };
  await api('POST /jobs?id=logs&start=true', { body: wrong });
  await reaches({ status: 'failed', failed: 1 });
  await api('PUT /jobs/logs', { body: { ...wrong, processors: [] } });
  await api('POST /jobs/logs/start');
  await reaches({ status: 'stopped', done: 2, failed: 0 });
  await api('DELETE /jobs/logs');
  expect((await api('POST /jobs?id=logs', { body: wrong })).json).toMatchObject({ done: 0, failed: 0 });
});

it('replaces and pauses a job of which only one stream has failed', async () => {
  const { app, api } = await withJobs();
  const streams = (topic) => ({
    engine: {
      component: 'PlainJavaEngine',
      streamConfigurations: [topic, 'other'].map((input, index) => ({
        stream: `s${index}`,
        configuration: { ...TOPICS, 'kafka.input.topics': input },
      })),
    },
  });
  const states = () => app.status().procs.flatMap(({ name, state }) => (name === 'admin' ? [] : state));
  await api('POST /jobs?id=logs&start=true', { body: streams('raw') });
  app.crash('job-logs-s0', new ProcError('out of paper', { recoverable: false }));
  expect((await api('PUT /jobs/logs', { body: streams('mended') })).json.status).toBe('running');
  app.crash('job-logs-s0', new ProcError('out of paper', { recoverable: false }));
  expect([(await api('POST /jobs/logs/pause')).json.status, states()]).toEqual(['paused', ['stopped', 'stopped']]);
});

it('stops a job that a reload forbids, and has it go on once it is allowed again', async () => {
  @Module({ imports: [BuiltinsModule, FlowModule] })
  class AppModule {}
  const [config, url] = [join(folderWith(), 'prosa.json'), `http://127.0.0.1:${await freePort()}`];
  const write = (jobs) =>
    writeFileSync(
      config,
      JSON.stringify({ observability: { level: 'off' }, admin: adminSection({ listener: { url }, jobs }) }),
    );
  write({});
  const app = await ProsaFactory.create(AppModule, { config });
  try {
    await app.start();
    await ask(url, 'POST /jobs?id=logs&start=true', { body: JOB });
    for (const [jobs, status, running] of [
      [{ schemes: [] }, 'failed', 1],
      [{}, 'running', 2],
    ] as const) {
      write(jobs);
      await ask(url, 'POST /reload');
      await until(() => app.status().procs.filter(({ state }) => state === 'running').length === running);
      expect((await ask(url, 'GET /jobs/logs/status')).json).toMatchObject({
        status,
        errors: status === 'failed' ? [{}] : [],
      });
    }
  } finally {
    await app.stop();
  }
});

it('refuses a wrong job with its lines, and leaves the old one running', async () => {
  const { api, status } = await withJobs();
  await api('POST /jobs?id=logs&start=true', { body: JOB });
  const body = 'input: shm://jobs/a\noutput: shm://jobs/b\nprocessors:\n  - component: SplitTxt\n';
  expect((await api('PUT /jobs/logs', { body })).json).toMatchObject({
    status: 422,
    problems: [{ line: 4, message: expect.stringContaining('Did you mean SplitText?') }],
  });
  for (const [line, given, code] of [
    ['POST /jobs', '', 400],
    ['POST /jobs?id=../x', body, 400],
    ['POST /jobs', '{', 422],
    ['POST /jobs', '7', 422],
    ['POST /jobs', '[]', 422],
  ] as const)
    expect([given, (await api(line, { body: given })).status]).toEqual([given, code]);
  expect([(await status()).status, (await api('GET /jobs')).json.length]).toEqual(['running', 1]);
});

it('reads a job in UTF-16, with its id inside, and hides its password', async () => {
  const { api } = await withJobs({ schemes: ['shm', 'amqp://127.0.0.1:1/'] });
  const text =
    'id: out\r\ninput: shm://shop/A\r\noutput: amqp://teller:first-secret@127.0.0.1:1/Q?password=sec%6Fnd-secret\r\nprocessors: []';
  const { status, text: shown } = await api('POST /jobs', { body: Buffer.from(`\ufeff${text}`, 'utf16le') });
  expect([status, shown.includes('"id":"out"'), shown.includes('-secret')]).toEqual([201, true, false]);
});

it('lets a job reach only the folders, scripts and schemes that are allowed', async () => {
  const root = folderWith({
    'open/a.log': '<1>a\n',
    'open/year=2024/a.log': '<1>a\n',
    'open/own.js': '',
    'opener/b.log': '',
    'scripts/keep.js': 'export default (record) => record',
    'secret.avsc': 'private words',
  });
  symlinkSync(root, join(root, 'open/up'));
  symlinkSync(join(root, 'new.jsonl'), join(root, 'open/dangling.jsonl'));
  process.env.JOB_TEST_SECRET = 'private words';
  const { api, reaches } = await withJobs({
    folders: [`${root}/open`],
    scripts: [`${root}/scripts`],
    schemes: ['shm://jobs/', 'bus:SCORE', 'http://127.0.0.1:1/hooks/'],
  });
  const ends = { input: `file:${root}/open/a.log`, output: `file:${root}/open/new/out.jsonl`, processors: [] };
  const step = (component, configuration) => ({ processors: [{ component, configuration }] });
  const refused = [
    [{ input: `file:${root}/opener/b.log` }, 'jobs.folders'],
    [{ input: `FILE://${root}/open/%2e%2e/secret.avsc` }, 'jobs.folders'],
    [{ input: `file:${root}/open/../secret.avsc` }, 'jobs.folders'],
    [{ input: `file:${root}/open/up/secret.avsc` }, 'jobs.folders'],
    [{ output: `file:${root}/open/dangling.jsonl` }, 'jobs.folders'],
    [{ error: `dir:${root}/open/$\${NONE:-..}/x` }, 'variable'],
    [{ output: 'file:stdout' }, 'no terminal'],
    [{ input: 'shm://bank/PAYMENTS?mode=input' }, 'jobs.schemes'],
    [{ output: 'http://127.0.0.1:1/hooks/../admin' }, 'jobs.schemes'],
    [{ output: 'http://127.0.0.1:1/hooks/%2E%2e/admin' }, 'jobs.schemes'],
    [{ output: `shm://jobs/a?on_send=${root}/open/own.js` }, 'cannot set on_send'],
    [{ output: `shm://jobs/a/schema=${root}/secret.avsc` }, 'cannot set schema'],
    [{ output: `file:${root}/open/group=1/on_send=${root}/open/own.js` }, 'parameters after a ?'],
    [{ output: `file:${root}/open/group=1/../../new.jsonl` }, 'parameters after a ?'],
    [{ output: 'http://127.0.0.1:1/hooks/a/group=1/../../../admin' }, 'parameters after a ?'],
    [step('Script', { 'script.code': 'process.exit()' }), 'jobs.inline_scripts'],
    [step('Script', { 'script.path': `${root}/open/own.js` }), 'jobs.scripts'],
    [step('CallService', { 'service.name': 'PAY' }), 'jobs.schemes'],
    [step('AddFields', { leak: '${JOB_TEST_SECRET}' }), 'is not set'],
    [{ processors: undefined, ...engine({ ...TOPICS, 'avro.input.schema': `${root}/secret.avsc` }) }, 'jobs.folders'],
    [
      { processors: undefined, ...engine({ ...TOPICS, 'avro.input.schema': `\${NONE:-${root}/secret.avsc}` }) },
      'jobs.folders',
    ],
    [
      {
        input: undefined,
        output: undefined,
        processors: undefined,
        ...engine({ ...TOPICS, 'bootstrap.servers': '127.0.0.1:1' }),
      },
      'jobs.schemes',
    ],
  ];
  for (const [keys, reason] of refused) {
    const { status, json } = await api('POST /jobs?start=true', { body: { ...ends, ...(keys as object) } });
    expect([keys, status, json.detail]).toEqual([keys, 422, expect.stringContaining(reason as string)]);
  }
  expect([(await api('GET /jobs')).json, existsSync(join(root, 'new.jsonl'))]).toEqual([[], false]);
  await api('POST /jobs?id=logs&start=true', {
    body: {
      ...ends,
      input: `file://${root}/open/year%3D2024/a.log`,
      processors: [SPLIT, ...step('Script', { 'script.path': `${root}/scripts/keep` }).processors],
    },
  });
  await reaches({ status: 'stopped' });
  expect(jsonLines(readFileSync(join(root, 'open/new/out.jsonl'), 'utf8'))).toMatchObject([{ text: 'a' }]);
});

it('lists the record processors with their keys', async () => {
  const { json } = await (await withJobs()).api('GET /processors');
  expect(json.find(({ name }) => name === 'SplitText').properties).toContainEqual(
    expect.objectContaining({ name: 'value.regex', required: true }),
  );
});
