import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { internal } from '@prosa/core';
import { Argument, type Command } from 'commander';
import { commandNamed, DRY_RUN, mistake, say } from './command';
import { ModuleSource } from './project/module-source';
import { offeringOf, offeringsOf } from './project/offerings';
import { Project } from './project/project';
import { refuseTakenName } from './project/taken-names';
import { TextFile } from './project/text-file';
import { BUILT_IN_ADAPTORS, forOwnProc } from './templates/adaptors';
import {
  type Names,
  namesOf,
  procTemplate,
  recordProcessorTemplate,
  serviceTemplate,
  type Template,
} from './templates/classes';

const TEMPLATES = { proc: procTemplate, service: serviceTemplate, 'record-processor': recordProcessorTemplate };

interface GenerateFlags {
  readonly for?: string;
  readonly dry_run?: boolean;
}

async function adaptorTemplate(project: Project, names: Names, proc: string): Promise<Template> {
  const builtIn = BUILT_IN_ADAPTORS.get(proc);
  if (builtIn !== undefined) return builtIn(names);
  const all = await offeringsOf(project);
  const type = all.own.kinds.find(({ name }) => name === proc)?.type;
  const file = type && offeringOf(all, type).module === undefined ? internal.recorded('file', type) : undefined;
  if (type === undefined || file === undefined)
    mistake(`--for takes ${[...BUILT_IN_ADAPTORS.keys()].join(', ')}, or a processor of this project.`);
  return forOwnProc(names, type.name, project.importPathOf(file));
}

async function generate(kind: keyof typeof TEMPLATES | 'adaptor', name: string, flags: GenerateFlags): Promise<void> {
  const project = Project.require();
  if (!/^[A-Za-z][\w-]{0,63}$/.test(name)) mistake('A name is up to 64 letters, digits, _ and -, with a letter first.');
  if (flags.for !== undefined && kind !== 'adaptor') mistake('--for is for an adaptor.');
  const names = namesOf(name);
  const { source, test } =
    kind === 'adaptor' ? await adaptorTemplate(project, names, flags.for ?? 'stub') : TEMPLATES[kind](names);
  const module = new ModuleSource(project);
  const base = join(dirname(module.path), names.kebab);
  const files = Object.entries({ [`${base}.ts`]: source, [`${base}.test.ts`]: test });
  for (const [path] of files) if (existsSync(path)) mistake(`${path} is there already. Choose another name.`);
  const imported = [...`${source}${test}`.matchAll(/^import .*\{(.*)\} from '@?\w/gm)].flatMap(([, list]) =>
    String(list).split(/\W+/),
  );
  if (module.mentions(names.pascal) || imported.includes(names.pascal) || names.pascal in globalThis)
    mistake(`The name ${names.pascal} means something else here. Choose another.`);
  await refuseTakenName(kind, names);
  module.addTo('providers', { name: names.pascal, from: `./${names.kebab}` });
  for (const [path, text] of files) {
    if (!flags.dry_run) new TextFile(path).write(text);
    say(`${flags.dry_run ? 'Would write' : 'Wrote'} ${path}`);
  }
  if (!flags.dry_run) module.save();
  say(`${flags.dry_run ? 'Would register' : 'Registered'} ${names.pascal} in ${module.path}`);
  if (kind === 'proc') say(`To run it: npx --no prosa add ${names.kebab}`);
  if (kind === 'adaptor') say(`To use it: npx --no prosa add -a ${names.pascal} ${flags.for ?? 'stub'}`);
}

export function subcommand(): Command {
  return commandNamed('generate', 'prosa generate service Issuer', 'prosa generate adaptor CardLoad --for inj')
    .addArgument(new Argument('<kind>').choices(['proc', 'adaptor', 'service', 'record-processor']))
    .argument('<name>', 'of the class, in any letter case')
    .option('--for <processor>', "an adaptor's processor: stub, inj, or one of the project (default: stub)")
    .option(...DRY_RUN)
    .action(generate);
}
