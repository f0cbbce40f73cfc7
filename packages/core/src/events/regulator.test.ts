import { Regulator } from './regulator';
import { Speed } from './speed';

beforeEach(() => void jest.useFakeTimers());
afterEach(() => void jest.useRealTimers());

/** Sends as fast as the regulator allows, and notes when. */
function sender(regulator: Regulator, responseTime?: number): number[] {
  const times = [];
  void (async () => {
    while (await regulator.tick()) {
      regulator.notifySendTransaction();
      times.push(performance.now());
      if (responseTime !== undefined) regulator.notifyReceiveTransaction(responseTime);
    }
  })();
  return times;
}

it.each([0.5, 5, 300, 20_000])('holds %d a second on millisecond timers', async (maxSpeed) => {
  const times = sender(new Regulator({ maxSpeed }), 0);
  await jest.advanceTimersByTimeAsync(2000);
  expect(Math.abs(times.length - (1 + 2 * maxSpeed))).toBeLessThanOrEqual(1);
});

it('shares one rate and one limit among several senders', async () => {
  const regulator = new Regulator({ maxSpeed: 10, maxConcurrentsSend: 3 });
  const senders = [sender(regulator), sender(regulator)];
  await jest.advanceTimersByTimeAsync(1000);
  expect(senders).toEqual([[0, 200], [100]]);
});

it('delays the next send by what a response took beyond the threshold', async () => {
  const times = sender(new Regulator({ maxSpeed: 100, timeoutThreshold: 1000 }), 1300);
  await jest.advanceTimersByTimeAsync(700);
  expect(times).toEqual([0, 310, 620]);
});

it('does not make up for a long stall', async () => {
  const regulator = new Regulator({ maxSpeed: 10, maxConcurrentsSend: 1 });
  const times = sender(regulator);
  await jest.advanceTimersByTimeAsync(60_000);
  regulator.notifyReceiveTransaction(0);
  await jest.advanceTimersByTimeAsync(0);
  regulator.notifyReceiveTransaction(0);
  await jest.advanceTimersByTimeAsync(50);
  expect(times).toEqual([0, 60_000]);
});

it('ends a wait on stop, and leaves no timer', async () => {
  const regulator = new Regulator();
  regulator.pause(1000);
  const tick = regulator.tick();
  await jest.advanceTimersByTimeAsync(0);
  regulator.stop();
  expect([await tick, await regulator.tick(), jest.getTimerCount()]).toEqual([false, false, 0]);
});

it('refuses a rate that would never send', () => {
  expect(() => new Regulator({ maxSpeed: 0 })).toThrow('maxSpeed');
});

it('measures speed over the last events, and falls when they stop', () => {
  const speed = new Speed(5);
  expect(speed.getSpeed()).toBe(0);
  for (const gap of [1000, 1000, 1000, 100, 100, 100, 100]) {
    jest.advanceTimersByTime(gap);
    speed.time();
  }
  expect(speed.getSpeed()).toBe(10);
  jest.advanceTimersByTime(3700);
  expect(speed.getSpeed()).toBe(1);
});
