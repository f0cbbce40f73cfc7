import { join } from 'node:path';
import { runFlow } from '../support/flows';
import { place } from '../support/memory-scheme';
import { folderWith } from '../support/programs';

const scripts = folderWith({
  'double.ts': `import { twice } from './lib/twice.js';\nexport default (data: number): number => twice(data);`,
  'lib/twice.ts': 'export const twice = (value: number) => value * 2;',
  'plus.js': '\ufeffmodule.exports = async (data) => data + 1;\r\n',
  'order.js': `export const type = 'order';\nexport default () => 'an order';`,
  'refund.mjs': `export const type = ['refund', 'credit'];\nexport default () => 'a refund';`,
  'throws.ts': `interface Unused {\n  a: 1;\n}\nexport default () => {\n  throw new Error('refused');\n};`,
  'calls.js': `export default (data, ctx) => ctx.request('ABSENT', {});`,
  'checks.js': 'export default (data) => (data === 2 ? null : undefined);',
  'broken.ts': 'export default (data) => {\n  return data +;\n};',
  'named.js': 'export const run = (data) => data;',
});

beforeAll(() => {
  process.env.PROSA_SCRIPT_DIRS = `${join(scripts, 'absent')}:${scripts}`;
});
afterAll(() => delete process.env.PROSA_SCRIPT_DIRS);

const causes = () =>
  place('err').messages.map(({ attributes }) => `${attributes.ERROR_STEP} ${attributes.ERROR_CAUSE}`);

describe('scripts', () => {
  it('run in a chain, from TypeScript or JavaScript', async () => {
    place('in').put(1, 2);
    await runFlow({ logic: 'exe double plus.js' });
    expect(place('out').bodies).toEqual(['3', '5']);
  });

  it('are chosen by XML root or TYPE with match, and by an attribute with attr', async () => {
    place('in')
      .putWith({ FMT: 'XML' }, '<p:order xmlns:p="urn:p"/>')
      .putWith({ TYPE: 'credit' }, 1)
      .putWith({ TYPE: 'other' }, 1);
    await runFlow({ logic: 'match order refund', output: 'mem:out?format=text', error: 'mem:err' });
    place('in').putWith({ RUN: 'plus' }, 1).putWith({ RUN: 'double' }, 1);
    await runFlow({ logic: ['attr', 'RUN', 'order', 'plus'], error: 'mem:err' });
    expect(place('out').bodies).toEqual(['an order', 'a refund', '2']);
    expect(causes()).toEqual([
      'logic no script is for the type other',
      'logic the attribute RUN must name one of: order, plus',
    ]);
  });

  it('run on an interval with daemon', async () => {
    await runFlow({ input: undefined, logic: 'daemon 5ms order', limit: 3 });
    expect(place('out').bodies).toEqual(Array(3).fill('"an order"'));
  });

  it('run as a message arrives and leaves', async () => {
    place('in').put(1, 2, 3);
    await runFlow({ input: 'mem:in?on_receive=checks', output: { url: 'mem:out', on_send: 'double' } });
    expect(place('out').bodies).toEqual(['2', '6']);
  });

  it.each([
    ['throws', 'ignore_none', /^on_receive .*throws.ts:5: refused$/],
    ['throws', 'ignore_program', undefined],
    ['calls', 'ignore_program', /^on_receive .*ABSENT/],
    ['calls', 'ignore_all', undefined],
  ])('that fail as %s does, with %s', async (on_receive, error_action, cause) => {
    place('in').put(1);
    await runFlow({ input: { url: 'mem:in', on_receive, error_action }, error: 'mem:err' });
    expect([place('out').bodies, causes()]).toEqual(cause ? [[], [expect.stringMatching(cause)]] : [['1'], []]);
  });

  it.each([
    ['exe broken', /Cannot load .*broken.ts.*Unexpected token/],
    ['exe named', /named.js needs: export default/],
    ['match plus', /plus needs: export const type/],
  ])('that cannot serve for %s end the flow before it opens anything', async (logic, reason) => {
    expect(await runFlow({ logic, mode: 'server' })).toMatchObject({
      state: 'crashed',
      log: expect.stringMatching(reason),
    });
    expect(place('in').opened + place('out').opened).toBe(0);
  });
});

describe('URLs', () => {
  it.each([
    'mem:in?mode=input&*A=b',
    'mem:in?mode=input?*A=b',
    'mem:in&mode=input&*A=b',
    'mem:in/mode=input&*A=b',
    'MEM:in/*A=b?MODE=Input',
  ])('reads %s', async (input) => {
    place('in').put(1);
    await runFlow({ input });
    expect([place('in').bodies, place('out').messages[0].attributes.A]).toEqual([[], 'b']);
  });

  it('leaves to the place what is no parameter', async () => {
    place('R&D/year=2024/${ID}').put(1);
    expect(await runFlow({ input: 'mem:R&D/year=2024/${ID}' })).toMatchObject({ done: 1 });
  });

  it.each([
    [{ input: 'fiel:a' }, 'flow.input: has the unknown scheme fiel. Did you mean file?'],
    [{ input: 'mem:in?timeuot=1' }, 'flow.input.timeuot: unknown key. Did you mean timeout?'],
    [{ input: 'mem:in?timeout=soon' }, 'flow.input.timeout: must be a duration'],
    [{ input: 'mem:in?mode=input&mode=browser' }, 'flow.input.mode: is given twice'],
    [{ input: 'mem:in?*A=100%' }, 'has a % that starts no escape'],
    [
      { input: 'mem:in?mode=subscriber' },
      'flow.input: mem: cannot be a subscriber as an input. Use one of: shared-browser,',
    ],
    [{ input: 'orders.xml' }, 'For a file, write file:orders.xml'],
    [{ input: undefined }, 'flow.input: is required'],
    [{ output: 'timer:clock' }, 'flow.output: timer: cannot be an output'],
    [{ output: undefined }, 'flow.output: is required'],
    [{ outputs: { audit: 'mem:a?formt=csv' } }, 'flow.outputs.audit.formt: unknown key. Did you mean format?'],
    [
      { outputs: { audit: 'audti' }, aliases: { audit: 'mem:a' } },
      'audti is no URL and no alias of one. Did you mean audit?',
    ],
    [{ logic: 'fdw' }, 'flow.logic: there is no logic fdw. Did you mean fwd?'],
    [{ logic: 'exe' }, 'flow.logic: must be: exe SCRIPT...'],
    [{ logic: 'exe duoble' }, 'Did you mean double?'],
    [{ logic: 'proxy' }, 'proxy needs a place for replies'],
    [{ logic: 'preview' }, 'preview consumes nothing'],
    [{ logic: 'extract m1' }, 'cannot find messages by id'],
    [{ input: 'shm://a/Q', output: 'shm://a/Q' }, 'flow.output: is the input too'],
    [{ output: 'file:a', error: 'file:./a' }, "flow.error: file:./a is another output's file too"],
    [{ threads: 2 }, 'flow.threads: must be 0 or 1'],
  ])('refuses %j', (keys, message) => expect(runFlow(keys)).rejects.toThrow(message));
});
