// Loaded before a program, to print its peak resident memory in kilobytes as it exits.
import { existsSync, readFileSync, writeSync } from 'node:fs';

const STATUS = '/proc/self/status';

// On Linux, `maxRSS` starts at the size of the process that started this one.
process.on('exit', () => {
  const own = existsSync(STATUS) ? /VmHWM:\s*(\d+)/.exec(readFileSync(STATUS, 'utf8'))?.[1] : undefined;
  writeSync(1, own ?? String(process.resourceUsage().maxRSS));
});
