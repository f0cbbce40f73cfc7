import { Argument, type Command } from 'commander';
import { commandNamed, say } from './command';
import { loadSubcommand, SUBCOMMANDS } from './subcommands';

/** A subcommand, with its long flags and the choices of its first argument. Anything else completes as a file. */
interface Words {
  readonly name: string;
  readonly summary: string;
  readonly flags: readonly string[];
  readonly choices: readonly string[];
}

function allWords(): Words[] {
  return [...SUBCOMMANDS].map(([name, { summary }]) => {
    const { options, registeredArguments } = loadSubcommand(name, () => undefined);
    const flags = [...options.flatMap(({ long }) => long ?? []), '--help'];
    return { name, summary, flags, choices: registeredArguments[0]?.argChoices ?? [] };
  });
}

/** The shell code that sets `flags` and `choices` for the subcommand in `word`, in bash and zsh alike. */
function casesOf(all: readonly Words[], word: string): string {
  const cases = all.map(
    ({ name, flags, choices }) => `    ${name}) flags='${flags.join(' ')}' choices='${choices.join(' ')}' ;;`,
  );
  return `  local flags='--help --version' choices=''\n  case ${word} in\n${cases.join('\n')}\n  esac`;
}

const namesIn = (all: readonly Words[]): string => all.map(({ name }) => name).join(' ');

const SHELLS = {
  bash: (all: readonly Words[]): string => `_prosa() {
  local current=\${COMP_WORDS[COMP_CWORD]} words=''
${casesOf(all, '${COMP_WORDS[1]}')}
  if [[ $current == -* ]]; then words=$flags
  elif ((COMP_CWORD == 1)); then words='${namesIn(all)}'
  elif ((COMP_CWORD == 2)); then words=$choices
  fi
  COMPREPLY=($(compgen -W "$words" -- "$current"))
}
complete -o default -F _prosa prosa`,
  zsh: (all: readonly Words[]): string => `#compdef prosa
_prosa() {
${casesOf(all, '$words[2]')}
  if [[ $words[CURRENT] == -* ]]; then compadd -- \${=flags}
  elif ((CURRENT == 2)); then compadd -- ${namesIn(all)}
  elif ((CURRENT == 3)) && [[ -n $choices ]]; then compadd -- \${=choices}
  else _files
  fi
}
if [[ $funcstack[1] == _prosa ]]; then _prosa "$@"; else compdef _prosa prosa; fi`,
  fish: (all: readonly Words[]): string =>
    all
      .flatMap(({ name, summary, flags, choices }) => {
        const within = `complete -c prosa -n '__fish_seen_subcommand_from ${name}'`;
        return [
          `complete -c prosa -f -n __fish_use_subcommand -a ${name} -d "${summary}"`,
          `${within} ${flags.map((flag) => `-l ${flag.slice(2)}`).join(' ')}`,
          ...(choices.length > 0 ? [`${within} -f -a '${choices.join(' ')}'`] : []),
        ];
      })
      .join('\n'),
};

export function subcommand(): Command {
  return commandNamed(
    'completion',
    'source <(prosa completion bash)',
    'prosa completion fish > ~/.config/fish/completions/prosa.fish',
  )
    .addArgument(new Argument('<shell>').choices(Object.keys(SHELLS)))
    .action((shell: keyof typeof SHELLS) => say(SHELLS[shell](allWords())));
}
