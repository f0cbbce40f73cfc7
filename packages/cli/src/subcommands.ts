import type { Command } from 'commander';

/** Makes a subcommand, which gives its exit code to `finish` if that is not 0. */
export type Subcommand = (finish: (exitCode: number) => void) => Command;

interface Entry {
  readonly summary: string;
  /** It loads the project's code, so the project's own copy of ProSA runs it. */
  readonly inProject?: boolean;
}

/** Each is the file of its name, which is loaded only when it is asked for. */
export const SUBCOMMANDS = new Map<string, Entry>([
  ['new', { summary: 'Make a project in a new folder' }],
  ['init', { summary: 'Make a project in this folder' }],
  ['update', { summary: "Refresh a project's generated files, and its copy of ProSA" }],
  ['list', { summary: 'Show the processors, adaptors, TVFs and settings that a project can use', inProject: true }],
  ['add', { summary: 'Add an instance of a processor to ProSA.toml', inProject: true }],
  ['remove', { summary: 'Remove an instance from ProSA.toml' }],
  ['tvf', { summary: "Choose the class of the application's messages", inProject: true }],
  ['generate', { summary: 'Write a class and its test, and register it', inProject: true }],
  ['schema', { summary: 'Write a JSON Schema of the configuration', inProject: true }],
  ['run', { summary: 'Run an application' }],
  ['flow', { summary: 'Move messages from an input, through a logic, to an output' }],
  ['job', { summary: 'Run records through a chain of record processors' }],
  ['inject', { summary: 'Put a service under load' }],
  ['container', { summary: 'Write a Containerfile or a Dockerfile' }],
  ['install', { summary: 'Set the application up as a service of this machine' }],
  ['uninstall', { summary: 'Remove that service' }],
  ['package', { summary: 'Build a .deb or an .rpm' }],
  ['completion', { summary: "Print a shell's completions" }],
]);

export function loadSubcommand(name: string, finish: (exitCode: number) => void): Command {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- each is loaded alone, so that help is quick
  const { subcommand } = require(`./${name}`) as { subcommand: Subcommand };
  return subcommand(finish);
}
