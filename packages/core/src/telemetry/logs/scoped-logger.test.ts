import { Redactor } from '../secrets/redactor';
import { type LogRecord, RANKS } from './log-record';
import { ScopedLogger } from './scoped-logger';

function atInfo() {
  const records: LogRecord[] = [];
  const write = (record: LogRecord) => void records.push(record);
  const context = { rank: RANKS.info, redactor: new Redactor(), activeSpan: () => undefined, write };
  return { records, logger: new ScopedLogger(context, 'p') };
}

it('does not touch the arguments of a disabled level', () => {
  const { logger, records } = atInfo();
  const trap = jest.fn();
  const watched = new Proxy({}, new Proxy({}, { get: trap }));
  logger.debug(watched, watched);
  expect([trap.mock.calls.length, records.length]).toEqual([0, 0]);
  logger.info(watched);
  expect(trap).toHaveBeenCalled();
});

it('takes an error or any other value in either place', () => {
  const { logger, records } = atInfo();
  logger.error(new Error('broken'), { id: 1 });
  logger.error('failed', new Error('broken'));
  logger.info(5n, [1]);
  logger.error(Object.assign(new Error(), { message: { odd: true } }));
  expect(records).toMatchObject([
    { proc: 'p', message: 'broken', fields: { id: 1, error: { message: 'broken' } } },
    { message: 'failed', fields: { error: { message: 'broken' } } },
    { message: '5', fields: { data: [1] } },
    { message: '[Unreadable]', fields: { error: { message: { odd: true } } } },
  ]);
});
