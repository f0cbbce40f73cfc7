import { execFile } from 'node:child_process';
import { rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs, promisify } from 'node:util';
import { madeUpPayment, seeded } from '../demo/payments';
import { IsoLine } from './lines';
import { Rig } from './rig';

const [LINES, IN_FLIGHT, READINGS] = [20, 200, 10];
const random = seeded('soak');
let sent = 0;

/** Gives field 39. */
function payOn(lines: readonly IsoLine[]): Promise<string | undefined> {
  const payment = madeUpPayment(random, 'TERM0001', `R${String(++sent).padStart(11, '0')}`);
  return (lines[sent % LINES] as IsoLine).ask('0200', payment, 10_000);
}

/** Payments a second, until their rows of the settlement are written too. */
async function topRate(rig: Rig, lines: readonly IsoLine[], ms: number): Promise<number> {
  const [began, before] = [performance.now(), sent];
  const loop = async (): Promise<void> => {
    while (performance.now() - began < ms) await payOn(lines);
  };
  await Promise.all(Array.from({ length: IN_FLIGHT }, loop));
  await rig.settled();
  return ((sent - before) * 1000) / (performance.now() - began);
}

/** Sends on a schedule, and counts each payment's time from when it was due. */
async function hold(lines: readonly IsoLine[], rate: number, ms: number): Promise<{ times: number[]; failed: number }> {
  const [began, count] = [performance.now(), Math.floor((rate * ms) / 1000)];
  const result = { times: [] as number[], failed: 0 };
  for (let index = 0; index < count; index++) {
    const due = began + (index * 1000) / rate;
    while (performance.now() < due) await sleep(1);
    void payOn(lines).then((code) => {
      result.times.push(performance.now() - due);
      if (code === undefined || ['68', '91'].includes(code)) result.failed++;
    });
  }
  while (result.times.length < count) await sleep(10);
  return result;
}

async function residentMegabytes(pid: number): Promise<number> {
  const { stdout } = await promisify(execFile)('ps', ['-o', 'rss=', '-p', String(pid)]);
  return Math.round(Number(stdout) / 1024);
}

async function main(): Promise<void> {
  const ms = 1000 * Number(parseArgs({ options: { seconds: { type: 'string', default: '300' } } }).values.seconds);
  const rig = await new Rig({ SLOW_SHARE: '0' }).start(false);
  const lines = Array.from({ length: LINES }, () => new IsoLine(rig.ports.terminal));
  await topRate(rig, lines, 5000);
  const top = await topRate(rig, lines, 15_000);
  console.log(`Top rate: ${Math.round(top)} payments a second, with ${IN_FLIGHT} in flight`);
  const read = async (): Promise<number[]> => {
    const readings = [];
    while (readings.length < READINGS)
      readings.push(await sleep(ms / READINGS).then(() => residentMegabytes(rig.switch.pid)));
    return readings;
  };
  const [{ times, failed }, memory] = await Promise.all([hold(lines, top / 2, ms), read()]);
  times.sort((a, b) => a - b);
  const at = (share: number): string => (times[Math.floor((times.length - 1) * share)] as number).toFixed(1);
  console.log(
    `At ${Math.round(top / 2)} a second: ${times.length} payments, ${failed} failed, p50 ${at(0.5)} ms, p99 ${at(0.99)} ms, most ${at(1)} ms`,
  );
  console.log(`Resident memory of the switch, in MB, every ${ms / 1000 / READINGS} s: ${memory.join(' ')}`);
  for (const line of lines) line.close();
  await rig.stop();
  rmSync(rig.folder, { recursive: true });
}

void main();
