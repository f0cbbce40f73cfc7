import { PendingMsgs } from './pending-msgs';

beforeEach(() => void jest.useFakeTimers());
afterEach(() => void jest.useRealTimers());

it('gives a message back once, and then never as expired', () => {
  const pending = new PendingMsgs();
  const expired = jest.fn();
  pending.expired$.subscribe(expired);
  pending.push({ id: 1 }, 100);
  expect([pending.pullMsg(1), pending.pullMsg(1)]).toEqual([{ id: 1 }, undefined]);
  jest.advanceTimersByTime(200);
  expect(expired).not.toHaveBeenCalled();
});

it('expires by deadline, not by arrival', async () => {
  const pending = new PendingMsgs();
  const pulls = Promise.all([pending.pull(), pending.pull()]);
  pending.push({ id: 'slow' }, 5000);
  pending.push({ id: 'quick' }, 10);
  jest.advanceTimersByTime(5000);
  expect(await pulls).toEqual([{ id: 'quick' }, { id: 'slow' }]);
  expect(pending.pullMsg('quick')).toBeUndefined();
});

it('keeps a message that expires while nobody listens', async () => {
  const pending = new PendingMsgs();
  pending.push({ id: 1 }, 10);
  jest.advanceTimersByTime(10);
  expect(await pending.pull()).toEqual({ id: 1 });
  expect(pending.size).toBe(0);
});

it('refuses a second message of one id, a bad timeout, and more than its capacity', () => {
  const pending = new PendingMsgs(1);
  expect(() => pending.push({ id: 1 }, NaN)).toThrow(RangeError);
  pending.push({ id: 1 }, 10);
  expect(() => pending.push({ id: 1 }, 10)).toThrow('already pending');
  expect(() => pending.push({ id: 2 }, 10)).toThrow(expect.objectContaining({ kind: 'overloaded' }));
});

it('hands everything back on clear, and leaves no timer or waiter', async () => {
  const pending = new PendingMsgs();
  pending.push({ id: 1 }, 10);
  const pull = pending.pull();
  expect(pending.clear()).toEqual([{ id: 1 }]);
  expect(await pull).toBeUndefined();
  expect(jest.getTimerCount()).toBe(0);
});
