import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import type { Command } from 'commander';
import { commandNamed, DRY_RUN, mistake } from '../command';
import { digestOf } from '../project/generated-files';
import { APPLICATION_NAME, Project } from '../project/project';
import { TextFile } from '../project/text-file';
import { launchdJob, type Placement, systemdUnit } from '../templates/services';

export interface InstallFlags {
  readonly name?: string;
  readonly system?: boolean;
  readonly root?: string;
  readonly dry_run?: boolean;
}

/** In an installed application's folder, with the digest of its unit. It marks the folder as one that may be replaced. */
export const RECEIPT = '.prosa-installed.json';

export function installCommand(name: string): Command {
  return commandNamed(name, `prosa ${name} --dry_run`, `sudo npx --no -- prosa ${name} --system --name card-switch`)
    .option('-n, --name <name>', "the service's name (default: the project's)")
    .option('--system', 'for the whole machine, and not for this user')
    .option('--root <folder>', 'write under this folder in place of /, as for an image')
    .option(...DRY_RUN);
}

/** The files of one service, on this system. */
export class Installation {
  readonly placement: Placement;
  readonly unitPath: string;
  readonly unitText: string;
  /** Command lines, for the user or for `uninstall`. */
  readonly start: string;
  readonly stop: readonly string[];
  /** If it exists, the service may be running. */
  readonly enabledPath: string;

  constructor(private readonly flags: InstallFlags) {
    const { name = Project.require().name, system = false } = flags;
    if (!APPLICATION_NAME.test(name)) mistake('--name must be 2 to 60 small letters, digits, dots and dashes.');
    if (process.platform === 'win32') mistake('Services are set up on Linux and macOS. On Windows, use a container.');
    const home = homedir();
    if (/\p{Cc}/u.test(home + process.execPath)) mistake('A path holds a control character, which no unit can.');
    const placed = (application: string, configs: string): Placement => ({
      name,
      node: process.execPath,
      application,
      config: join(configs, 'config.yaml'),
      system,
    });
    if (process.platform === 'darwin') {
      const library = join(system ? '/' : home, 'Library');
      const own = join(library, 'Application Support', name);
      this.placement = placed(join(own, 'app'), own);
      this.unitPath = this.enabledPath = join(
        library,
        system ? 'LaunchDaemons' : 'LaunchAgents',
        `prosa.${name}.plist`,
      );
      this.unitText = launchdJob(this.placement, join(library, 'Logs', `${name}.log`));
      this.start = `launchctl load '${this.unitPath}'`;
      this.stop = ['launchctl', 'unload', this.unitPath];
      return;
    }
    const configs = system ? '/etc' : process.env.XDG_CONFIG_HOME || join(home, '.config');
    const units = join(configs, 'systemd', system ? 'system' : 'user');
    const systemctl = system ? ['systemctl'] : ['systemctl', '--user'];
    this.placement = placed(join(system ? '/opt' : join(home, '.local', 'lib'), name), join(configs, name));
    this.unitPath = join(units, `${name}.service`);
    this.enabledPath = join(units, `${system ? 'multi-user' : 'default'}.target.wants`, `${name}.service`);
    this.unitText = systemdUnit(this.placement);
    this.start = ['daemon-reload', `enable ${name}`, `restart ${name}`]
      .map((words) => `${systemctl.join(' ')} ${words}`)
      .join(' && ');
    this.stop = [...systemctl, 'disable', '--now', `${name}.service`];
  }

  /** Where a path is really written. */
  onDisk(path: string): string {
    return this.flags.root === undefined ? path : join(resolve(this.flags.root), path);
  }

  /** Refuses a folder that something else has made. False if there is none. */
  isInstalled(): boolean {
    const folder = this.onDisk(this.placement.application);
    if (existsSync(folder) && !existsSync(join(folder, RECEIPT)))
      mistake(`${folder} was not made by prosa install. Choose another --name.`);
    return existsSync(folder);
  }

  /** The digest of the unit that was written last. */
  recordedUnit(): string | undefined {
    const { text } = new TextFile(join(this.onDisk(this.placement.application), RECEIPT));
    return (JSON.parse(text || '{}') as { unit?: string }).unit;
  }

  hasForeignUnit(): boolean {
    const { text } = new TextFile(this.onDisk(this.unitPath));
    return text !== '' && text !== this.unitText && digestOf(text) !== this.recordedUnit();
  }
}

/** Turns a refusal of the system into advice. */
export function withPermission(work: () => void): void {
  try {
    work();
  } catch (error) {
    const { code, path } = error as NodeJS.ErrnoException;
    if (code !== 'EACCES' && code !== 'EPERM') throw error;
    mistake(`This user may not write ${String(path)}. Use sudo, or leave --system out.`);
  }
}
