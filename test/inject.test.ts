import { spawnNode } from './support/child';
import { fixture, folderWith, prosa } from './support/programs';

const STUBS = {
  quick: { proc: 'stub', service_names: ['QUICK'] },
  slow: { proc: 'stub', service_names: ['SLOW'], adaptor: 'StubAsyncParotAdaptor', max_pending: 5 },
};
const inject = (args, files = {}) =>
  spawnNode([prosa, 'inject', ...args.split(' ').map((arg) => (arg.endsWith('.js') ? fixture(arg) : arg))], {
    cwd: folderWith({ 'prosa.yml': STUBS, ...files }),
  });
const reportOf = async (args, files?) => JSON.parse(await inject(`${args} --json`, files).succeeded());

it('sends a count of requests, and reports throughput, latency and errors', async () => {
  const output = await inject('--service QUICK --count 500 --max_errors 0 --max_p99 1m').succeeded();
  expect(output).toMatch(/^QUICK: 500 requests in .*\nThroughput .*\nLatency .*p50 .*p99\.9 .*█.*Errors +none\n$/s);
});

it('sends rate times duration, and prints nothing but JSON', async () => {
  const report = await reportOf('--service QUICK --rate 200 --duration 500ms');
  expect(report).toMatchObject({
    version: 1,
    service: 'QUICK',
    ok: report.sent,
    failed: 0,
    errors: {},
    violations: [],
  });
  expect(report.sent + report.unsent).toBe(100);
  expect(report.histogram.reduce((total, { count }) => total + count, 0)).toBe(100);
});

it('does not wait for a send that is due after the end', async () => {
  expect(await reportOf('--service QUICK --rate 0.001 --duration 200ms')).toMatchObject({ sent: 1, ok: 1, unsent: 0 });
});

it('counts errors by kind and goes on', async () => {
  const report = await reportOf('--service SLOW --count 50 --concurrency 10');
  expect(report).toMatchObject({ sent: 50, errors: { overloaded: { count: report.failed, delivered: 0 } } });
  expect(report.ok).toBeGreaterThanOrEqual(5);
  expect(report.ok + report.failed).toBe(50);
});

it('counts latency from the schedule, so that a stall shows', async () => {
  // Each takes 100 ms and one is due every millisecond: the tenth ends a second after it was due.
  const { latency_ms: latency } = await reportOf('--service SLOW --rate 1000 --concurrency 1 --count 10');
  expect(latency.max).toBeGreaterThan(900);
});

it('counts what a stall kept it from sending', async () => {
  const report = await reportOf('--service SLOW --rate 1000 --concurrency 1 --duration 500ms');
  expect(report.unsent).toBeGreaterThan(490);
  expect(report.sent + report.unsent).toBe(500);
  expect(report.latency_ms.p99).toBeGreaterThan(500);
});

it.each([
  ['--count 5 --max_p99 10ms', 'above --max_p99 10 ms'],
  ['--rate 1000 --concurrency 1 --duration 200ms --max_errors 0', 'never sent, above --max_errors 0'],
  ['--count 50 --max_errors 1', 'above --max_errors 1'],
  ['--count 50 --max-errors 2.5%', 'above --max_errors 2.5%'],
])('exits 1 past a limit: %s', async (args, text) => {
  const child = inject(`--service SLOW ${args}`);
  expect(await child.exited).toBe(1);
  expect(child.stdout).toContain(text);
});

it('sends the messages of a file in turn, by tags or by the names of the contract', async () => {
  const data = '\uFEFF- { pan: "4111111111111111", amount: 5 }\r\n- { 2: 4111111111111111, 4: 0 }\r\n';
  const report = await reportOf('--module puppet.js --service PAY --count 10 --data data.yml', { 'data.yml': data });
  expect(report).toMatchObject({
    ok: 5,
    errors: { protocol: { count: 5, example: expect.stringContaining('amount') } },
  });
});

it('reports what it has on SIGINT', async () => {
  const child = inject('--service QUICK --rate 100 --duration 1h --json', {
    'prosa.yml': { ...STUBS, observability: { level: 'debug' } },
  });
  await child.waitFor(/response from QUICK/);
  child.signal('SIGINT');
  expect(JSON.parse(await child.succeeded()).ok).toBeGreaterThan(0);
});

it.each([
  ['--service QUIK', 'no processor offers it. Did you mean QUICK?'],
  ['--count 1', "'--service <name>' not specified"],
  ['--service QUICK --count 1 --duration 1s', 'cannot be used with'],
  ['--service QUICK --rate 0', 'Give a number above 0'],
  ['--service QUICK --data missing.json', 'missing.json  no such file'],
  ['--service QUICK --data named.json', 'named.json: "pam" is not a tag'],
  ['--module puppet.js --service PAY --data named.json', 'unknown property "pam". Did you mean pan?'],
])('exits 2 for %s', async (args, text) => {
  const child = inject(args, { 'named.json': { pam: 'x' } });
  expect(await child.exited).toBe(2);
  expect(child.stderr).toContain(text);
  expect(child.stdout).toBe('');
});
