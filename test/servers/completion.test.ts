import { place } from '../cli/project';
import { Child } from '../support/child';

/** Each gives the words that its shell offers at the end of a line. */
const SHELLS = {
  bash: (line) => [
    '-c',
    `source ./script; COMP_WORDS=(${line}); COMP_CWORD=$((\${#COMP_WORDS[@]} - 1)); _prosa; printf '%s\\n' "\${COMPREPLY[@]}"`,
  ],
  // Only a line editor may call compadd, so one stands in for it.
  zsh: (line) => [
    '-fc',
    `autoload -U compinit; compinit -uD; source ./script; words=(${line}); CURRENT=$#words
    compadd() { shift; print -l -- \${(M)@:#$words[-1]*} }; $_comps[prosa]`,
  ],
  fish: (line) => ['--no-config', '-c', `source ./script; complete -C '${line}'`],
};

it.each(Object.keys(SHELLS))('completes subcommands, flags and choices in %s', async (shell) => {
  const { cwd, says, write } = place();
  write('script', await says(`completion ${shell}`));
  const offered = async (line) => {
    const output = await new Child(shell, SHELLS[shell](line), { cwd, env: { HOME: cwd } }).succeeded();
    return output.match(/^\S+/gm);
  };
  expect(await offered('prosa gen')).toEqual(['generate']);
  expect(await offered('prosa generate rec')).toEqual(['record-processor']);
  expect(await offered('prosa add --ada')).toEqual(['--adaptor']);
});
