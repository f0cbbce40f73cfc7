import { existsSync } from 'node:fs';
import type { Command } from 'commander';

/** Makes a subcommand, which gives its exit code to `finish` if that is not 0. */
export type Subcommand = (finish: (exitCode: number) => void) => Command;

interface Entry {
  readonly summary: string;
  /** Whether it loads the project's code with these arguments. If so, the project's own copy of ProSA runs it. */
  readonly inProject?: (args: readonly string[]) => boolean;
}

const always = (): boolean => true;
const withModule = (args: readonly string[]): boolean => args.some((arg) => /^--module(=|$)/.test(arg));
const withModuleOrInstances = (args: readonly string[]): boolean => withModule(args) || existsSync('ProSA.toml');

/** Each is the file of its name, which is loaded only when it is asked for. */
export const SUBCOMMANDS = new Map<string, Entry>([
  ['new', { summary: 'Make a project in a new folder' }],
  ['init', { summary: 'Make a project in this folder' }],
  ['update', { summary: "Refresh a project's generated files, and its copy of ProSA" }],
  ['list', { summary: 'Show the processors, adaptors, TVFs and settings that a project can use', inProject: always }],
  ['add', { summary: 'Add an instance of a processor to ProSA.toml', inProject: always }],
  ['remove', { summary: 'Remove an instance from ProSA.toml' }],
  ['tvf', { summary: "Choose the class of the application's messages", inProject: always }],
  ['generate', { summary: 'Write a class and its test, and register it', inProject: always }],
  ['schema', { summary: 'Write a JSON Schema of the configuration', inProject: always }],
  ['run', { summary: 'Run an application', inProject: withModuleOrInstances }],
  ['flow', { summary: 'Move messages from an input, through a logic, to an output', inProject: withModule }],
  ['job', { summary: 'Run records through a chain of record processors', inProject: withModule }],
  ['inject', { summary: 'Put a service under load', inProject: withModuleOrInstances }],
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
