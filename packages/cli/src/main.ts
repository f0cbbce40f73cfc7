import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { internal } from '@prosa/core';
import { Command } from 'commander';
import { flowSubcommand } from './flow';
import { injectSubcommand } from './inject';
import { jobSubcommand } from './job';
import { runSubcommand } from './run';

const { version } = JSON.parse(readFileSync(join(__dirname, '../package.json'), 'utf8')) as { version: string };

void internal.exitWith(async () => {
  let exitCode = 0;
  const finish = (code: number): void => {
    exitCode = code;
  };
  await new Command('prosa')
    .description('Runs ProSA applications, flows and jobs, and puts services under load.')
    .version(`prosa ${version}`)
    .enablePositionalOptions()
    .exitOverride()
    .addCommand(runSubcommand(finish))
    .addCommand(flowSubcommand(finish))
    .addCommand(jobSubcommand(finish))
    .addCommand(injectSubcommand(finish))
    .parseAsync(internal.normalizeFlags(process.argv.slice(2)), { from: 'user' });
  return exitCode;
});
