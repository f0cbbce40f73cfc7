import { existsSync } from 'node:fs';
import type { Command } from 'commander';
import { commandNamed, mistake, say } from './command';
import { GeneratedFiles } from './project/generated-files';
import { Project } from './project/project';
import { containerFile, IGNORED_BY_CONTAINERS } from './templates/container';

export function subcommand(finish: (exitCode: number) => void): Command {
  return commandNamed('container', 'prosa container', 'prosa container --docker --image node:22-slim')
    .option('--docker', 'name the files for Docker, and not for Podman')
    .option(
      '--image <image>',
      'the base, with Node and npm',
      `docker.io/library/node:${parseInt(process.versions.node)}-slim`,
    )
    .action(({ docker, image }: { docker?: boolean; image: string }) => {
      const { name } = Project.require();
      if (!/^\w[\w./:@-]*$/.test(image)) mistake('--image must be the name of an image, such as node:22-slim.');
      if (!existsSync('package-lock.json') || !existsSync('vendor'))
        mistake('The build needs package-lock.json and vendor. Run prosa update.');
      const [engine, file, ignored] = docker
        ? ['docker', 'Dockerfile', '.dockerignore']
        : ['podman', 'Containerfile', '.containerignore'];
      const generated = new GeneratedFiles('.');
      if (!generated.write(file, containerFile(image), { image })) return finish(2);
      generated.write(ignored, IGNORED_BY_CONTAINERS);
      say(
        `${engine} build -t ${name} .\n${engine} run -v ./config.yaml:/etc/prosa/config.yaml:ro -v ${name}:/var/lib/prosa ${name}`,
      );
    });
}
