import { statSync } from 'node:fs';
import { relative } from 'node:path';
import { internal } from '@prosa/core';
import type { Command } from 'commander';
import { commandNamed, mistake, say } from './command';
import { GeneratedFiles } from './project/generated-files';
import { offeringsOf } from './project/offerings';
import { Project } from './project/project';

export function subcommand(finish: (exitCode: number) => void): Command {
  return commandNamed('schema', 'prosa schema', 'prosa schema -o -')
    .option('-o, --output <file>', 'where to write it; - is standard output', 'prosa.schema.json')
    .action(async ({ output }: { output: string }) => {
      if (statSync(output, { throwIfNoEntry: false })?.isDirectory()) mistake(`${output} is a folder. Give -o a file.`);
      const { own } = await offeringsOf(Project.optional());
      const text = JSON.stringify(internal.schemaOf(internal.withManifest(own).catalog), null, 1);
      if (output === '-') return say(text);
      if (!new GeneratedFiles('.').write(relative('.', output), `${text}\n`)) return finish(2);
      say(`For your editor, start each YAML file with:\n# yaml-language-server: $schema=${output}`);
    });
}
