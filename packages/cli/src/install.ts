import { existsSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Command } from 'commander';
import { mistake, say } from './command';
import { Installation, installCommand, type InstallFlags, RECEIPT, withPermission } from './deploy/installation';
import { stage, writeDefaultConfig } from './deploy/stage';
import { digestOf } from './project/generated-files';
import { Project } from './project/project';
import { TextFile } from './project/text-file';

function install(flags: InstallFlags): void {
  const [project, service] = [Project.require(), new Installation(flags)];
  const paths = [service.placement.application, service.placement.config, service.unitPath];
  const [application, config, unit] = paths.map((path) => service.onDisk(path)) as [string, string, string];
  const [isUpgrade, keepsConfig, keepsUnit] = [service.isInstalled(), existsSync(config), service.hasForeignUnit()];
  if (keepsUnit && !isUpgrade) mistake(`${unit} is another program's. Choose another --name.`);
  if (!flags.dry_run) {
    // Beside the old one, which stays whole until the new one is.
    const draft = `${application}.prosa-new`;
    try {
      rmSync(draft, { recursive: true, force: true });
      new TextFile(join(draft, RECEIPT)).write(
        JSON.stringify({ version: 1, unit: keepsUnit ? service.recordedUnit() : digestOf(service.unitText) }),
      );
      stage(project, draft);
      if (!keepsConfig) writeDefaultConfig(draft, config);
      rmSync(application, { recursive: true, force: true });
      renameSync(draft, application);
    } finally {
      rmSync(draft, { recursive: true, force: true });
    }
    if (!keepsUnit) new TextFile(unit).write(service.unitText);
  }
  const [wrote, kept] = flags.dry_run ? ['Would write', 'Would keep'] : ['Wrote', 'Kept'];
  say(
    `${wrote} ${application}\n${keepsConfig ? kept : wrote} ${config}\n${keepsUnit ? `${kept} your edited` : wrote} ${unit}`,
  );
  say(flags.dry_run ? `\n${service.unitText.trimEnd()}` : `\nCheck the configuration, then run:\n${service.start}`);
}

export function subcommand(): Command {
  return installCommand('install').action((flags: InstallFlags) => withPermission(() => install(flags)));
}
