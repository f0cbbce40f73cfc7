import fc from 'fast-check';
import { deadlineAt, DeadlineWheel } from './deadline-wheel';

afterEach(() => void jest.useRealTimers());

it('expires each deadline that was not removed exactly at its time, and then holds no timer', () => {
  const entry = fc.record({ after: fc.nat(1500), timeout: fc.integer({ min: 1, max: 5000 }), removed: fc.boolean() });
  fc.assert(
    fc.property(fc.array(entry, { maxLength: 40 }), (entries) => {
      jest.useFakeTimers();
      const wheel = new DeadlineWheel();
      const [fired, expected] = [new Map(), new Map()];
      entries.forEach(({ after, timeout, removed }, index) => {
        jest.advanceTimersByTime(after);
        const deadline = deadlineAt(performance.now() + timeout, () => fired.set(index, performance.now()));
        wheel.add(deadline);
        if (removed) wheel.remove(deadline);
        else expected.set(index, deadline.expiresAt);
      });
      jest.advanceTimersByTime(7000);
      expect(fired).toEqual(expected);
      expect(jest.getTimerCount()).toBe(0);
    }),
    { seed: 1 },
  );
});

it('expires in order after the loop was blocked for several turns of the wheel', () => {
  jest.useFakeTimers({ doNotFake: ['performance'] });
  const now = jest.spyOn(performance, 'now').mockReturnValue(0);
  const wheel = new DeadlineWheel();
  const fired = [];
  for (const at of [3000, 10, 9000, 1500.5]) wheel.add(deadlineAt(at, () => fired.push(at)));
  now.mockReturnValue(5000);
  jest.advanceTimersByTime(10);
  expect(fired).toEqual([10, 1500.5, 3000]);
  now.mockRestore();
});
