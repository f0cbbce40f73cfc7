import { internal, ProcSettings, suggest } from '@prosa/core';
import { describeComponents } from '@prosa/flow/internal';
import type { Command } from 'commander';
import { commandNamed, mistake, say } from './command';
import { offeringOf, type Offerings, offeringsOf, type ProcKind } from './project/offerings';
import { Project } from './project/project';

const indented = (text: string): string => text.replace(/^(?=.)/gm, '  ');

function describe(all: Offerings, { name, type, settings, adaptors, defaultAdaptor }: ProcKind): string {
  const { origin } = offeringOf(all, type);
  const lines = adaptors.map((adaptor) => {
    const from = offeringOf(all, adaptor.type).origin;
    const notes = [adaptor === defaultAdaptor && 'default', from !== origin && from].filter(Boolean).join(', ');
    return `  adaptor ${adaptor.name}${notes && ` (${notes})`}\n${adaptor.settings ? indented(internal.describeSettings(adaptor.settings)) : ''}`;
  });
  return `${name} (${origin})\n${internal.describeSettings(settings, ProcSettings)}${lines.join('')}`;
}

function overview(all: Offerings): string {
  const { declared } = internal.withManifest(all.own).catalog;
  const recordProcessors = [...describeComponents().matchAll(/^## (\w+)$/gm)].map(([, name]) => name);
  const parts = {
    'Processors, with their settings and defaults': all.catalog.kinds.map((kind) => describe(all, kind)).join('\n'),
    'Settings of every processor': internal.describeSettings(ProcSettings).replace(/^ {2}/gm, ''),
    TVFs: all.tvfs.map(({ name }) => `${name}${name === all.tvf ? ' (chosen)' : ''}\n`).join(''),
    'Record processors (prosa job --list gives their keys)': recordProcessors
      .map((name) => `${String(name)}\n`)
      .join(''),
    Instances:
      declared
        .map(({ name, kind, adaptor }) => `${name}: ${kind.name}${adaptor ? `, ${adaptor.name}` : ''}\n`)
        .join('') || 'none\n',
  };
  return Object.entries(parts)
    .map(([title, text]) => `${title}\n${indented(text)}`)
    .join('\n');
}

export function subcommand(): Command {
  return commandNamed('list', 'prosa list', 'prosa list http-server')
    .argument('[processor]', 'show this one alone')
    .action(async (name: string | undefined) => {
      const all = await offeringsOf(Project.optional());
      const { kinds } = all.catalog;
      const kind = kinds.find((each) => each.name === name);
      if (name !== undefined && kind === undefined)
        mistake(
          `There is no processor ${name}. ${suggest(
            name,
            kinds.map((each) => each.name),
          )}`,
        );
      say((kind === undefined ? overview(all) : describe(all, kind)).trimEnd());
    });
}
