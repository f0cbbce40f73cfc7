import { basename } from 'node:path';
import { loadSubcommand, SUBCOMMANDS } from '../../packages/cli/dist/subcommands';
import { place } from './project';

it.each([...SUBCOMMANDS.keys()])('gives an example in the help of %s', (name) => {
  let help = '';
  loadSubcommand(name, () => undefined)
    .configureOutput({ writeOut: (text) => (help += text) })
    .outputHelp();
  expect(help).toMatch(new RegExp(`Examples?:\\n.* ${name}\\b`));
});

it('lists the subcommands without loading one, or the framework', async () => {
  const { says, write } = place();
  write('spy.js', "process.on('exit', () => console.log(JSON.stringify(Object.keys(require.cache))));");
  const output = await says('--help', { NODE_OPTIONS: '--require ./spy.js' });
  for (const name of SUBCOMMANDS.keys()) expect(output).toContain(`\n  ${name} `);
  const ours = JSON.parse(output.trim().split('\n').at(-1)).filter((file) => !/commander|spy\.js/.test(file));
  expect(ours.map((file) => basename(file))).toEqual(['prosa.js', 'main.js', 'subcommands.js']);
});

it('suggests a subcommand, and gives help for one', async () => {
  const { says, refuses } = place();
  expect(await refuses('genrate')).toMatch(/Did you mean generate/);
  expect(await says('help add')).toMatch(/Usage: prosa add/);
});

it("leaves a command that loads the project's code to the project's own ProSA, in the same process", async () => {
  const { says, write } = place();
  write('node_modules/@prosa/cli/bin/prosa.js', 'console.log(process.ppid, ...process.argv.slice(2));');
  write('ProSA.toml', '');
  for (const words of ['run -c a.yml', 'inject', 'flow --module a.js', 'job --module=a.js'])
    expect(await says(words)).toBe(`${process.pid} ${words}\n`);
});
