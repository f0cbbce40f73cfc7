import { lstatSync, rmSync } from 'node:fs';
import type { Command } from 'commander';
import { mistake, say } from './command';
import { Installation, installCommand, type InstallFlags, withPermission } from './deploy/installation';
import { runProgram } from './project/programs';

function uninstall(flags: InstallFlags): void {
  const service = new Installation(flags);
  const { name, application, config } = service.placement;
  if (!service.isInstalled())
    mistake(`${name} is not installed ${flags.system ? 'for the machine' : 'for this user'}.`);
  const keepsUnit = service.hasForeignUnit();
  const [command = '', ...args] = service.stop;
  if (flags.root === undefined && lstatSync(service.enabledPath, { throwIfNoEntry: false }) !== undefined) {
    if (!flags.dry_run) runProgram(command, args, '.', 'it, or remove the service by hand');
    say(`${flags.dry_run ? 'Would run' : 'Ran'} ${service.stop.join(' ')}`);
  }
  for (const path of [...(keepsUnit ? [] : [service.unitPath]), application].map((each) => service.onDisk(each))) {
    if (!flags.dry_run) rmSync(path, { recursive: true, force: true });
    say(`${flags.dry_run ? 'Would remove' : 'Removed'} ${path}`);
  }
  say(
    `${service.onDisk(config)}${keepsUnit ? `, your edited ${service.onDisk(service.unitPath)}` : ''} and the data folder stay.`,
  );
}

export function subcommand(): Command {
  return installCommand('uninstall').action((flags: InstallFlags) => withPermission(() => uninstall(flags)));
}
