// Loaded before a program, to print its peak resident memory in kilobytes as it exits.
import { writeSync } from 'node:fs';

process.on('exit', () => writeSync(1, String(process.resourceUsage().maxRSS)));
