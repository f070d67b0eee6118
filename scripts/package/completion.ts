// Shell completion, from the commands' own declarations.
import type { Command, Option } from 'commander';

/** What can follow these words. */
interface Place {
  words: string;
  commands: readonly Command[];
  options: readonly Option[];
}

function placesOf(command: Command, words = '', inherited: readonly Option[] = []): Place[] {
  const options = [...command.options, ...inherited];
  return [
    { words, commands: command.commands, options },
    ...command.commands.flatMap((inner) => placesOf(inner, `${words} ${inner.name()}`, options)),
  ];
}

const quoted = (text: string): string => `'${text.replaceAll("'", "'\\''")}'`;
const flagsOf = ({ short, long }: Option): string[] => [short, long].filter((flag) => flag !== undefined);

/** Both shells can run this. It leaves in `place` the commands among the words given, which `word` runs through. */
function findPlace(places: readonly Place[], words: string): string {
  const valued = new Set(
    places.flatMap(({ options }) => options.filter((one) => one.required).flatMap(flagsOf)),
  );
  return `  local word place='' flag=''
  for word in ${words}; do
    if [[ -n $flag ]]; then flag=''; continue; fi
    case $word in ${[...valued].join('|')}) flag=$word ;; esac
    case "$place $word" in ${places
      .slice(1)
      .map((one) => quoted(one.words))
      .join('|')}) place="$place $word" ;; esac
  done`;
}

/** The arms of a `case` on the flag that awaits its value. */
function choiceArms(places: readonly Place[], offer: (choices: string[]) => string): string {
  const options = new Set(places.flatMap((place) => place.options));
  return [...options]
    .flatMap((option) =>
      option.argChoices ? `${flagsOf(option).join('|')}) ${offer(option.argChoices)} ;;` : [],
    )
    .join(' ');
}

export function bashCompletion(program: Command): string {
  const places = placesOf(program);
  const arms = places.map(({ words, commands, options }) => {
    const flags = [...options.flatMap(flagsOf), '--help'];
    return `    ${quoted(words)}) commands=${quoted(commands.map((one) => one.name()).join(' '))} flags=${quoted(flags.join(' '))} ;;`;
  });
  return `_auditship() {
${findPlace(places, '"${COMP_WORDS[@]:1:COMP_CWORD-1}"')}
  local commands flags current=\${COMP_WORDS[COMP_CWORD]} offered=''
  case $place in
${arms.join('\n')}
  esac
  case $flag in ${choiceArms(places, (choices) => `offered=${quoted(choices.join(' '))}`)} '') offered=$commands ;; esac
  if [[ -z $flag && $current == -* ]]; then offered=$flags; fi
  mapfile -t COMPREPLY < <(compgen -W "$offered" -- "$current")
}
complete -o default -F _auditship auditship
`;
}

export function zshCompletion(program: Command): string {
  const places = placesOf(program);
  const arms = places.map(({ words, commands, options }) => {
    const named = commands.map((one) => quoted(`${one.name()}:${one.description()}`));
    const flags = options.flatMap((one) => flagsOf(one).map((flag) => quoted(`${flag}:${one.description}`)));
    return `  ${quoted(words)}) names=(${named.join(' ')}); flags=(${flags.join(' ')} '--help:show the help') ;;`;
  });
  return `#compdef auditship
${findPlace(places, '"${(@)words[2,CURRENT-1]}"').replace(/^ {2}/gm, '')}
local -a names flags
case $place in
${arms.join('\n')}
esac
case $flag in
  ${choiceArms(places, (choices) => `compadd ${choices.join(' ')}`)}
  '') if [[ $PREFIX == -* ]]; then _describe option flags; elif (($#names)); then _describe command names; else _files; fi ;;
  *) _files ;;
esac
`;
}
