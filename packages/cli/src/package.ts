import type { Command } from 'commander';
import { commandNamed, mistake, say } from './command';
import { LinuxPackage } from './deploy/linux-packages';
import { inScratch } from './project/own-copy';
import { Project } from './project/project';

export function subcommand(): Command {
  return commandNamed('package', 'prosa package --deb --rpm')
    .option('--deb', 'for Debian and Ubuntu. It needs dpkg-deb')
    .option('--rpm', 'for Red Hat, Fedora and SUSE. It needs rpmbuild')
    .action(({ deb, rpm }: { deb?: boolean; rpm?: boolean }) => {
      if (!deb && !rpm) mistake('Give --deb, --rpm or both.');
      inScratch((scratch) => {
        const files = new LinuxPackage(Project.require(), scratch).fill();
        if (deb) say(`Wrote ${files.deb()}`);
        if (rpm) say(`Wrote ${files.rpm()}`);
      });
    });
}
