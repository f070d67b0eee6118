// auditship(1), in roff, from the commands' own declarations.
import assert from 'node:assert';
import { EventEmitter } from 'node:events';
import type { Command, Option } from 'commander';

/** A line that starts with a dot or an apostrophe would be a request. */
const escaped = (text: string): string =>
  text.replaceAll('\\', '\\e').replaceAll('-', '\\-').replaceAll("'", '\\(aq').replace(/^\./gm, '\\&.');

const entry = (term: string, text: string): string => `.TP\n.B "${escaped(term)}"\n${escaped(text)}`;

function optionEntry({ flags, description, argChoices }: Option): string {
  return entry(flags, argChoices ? `${description}: ${argChoices.join(', ')}` : description);
}

/** What `--help` prints after the flags. */
function epilogueOf(command: Command): string {
  // Commander's types leave this out.
  assert(command instanceof EventEmitter);
  let text = '';
  command.emit('afterHelp', { command, error: false, write: (more: string) => (text += more) });
  return text.trim();
}

function commandEntries(command: Command, above: string): string[] {
  const name = `${above} ${command.name()}`;
  if (command.commands.length > 0) return command.commands.flatMap((inner) => commandEntries(inner, name));
  return [
    `.SS "${escaped(`${name} ${command.usage()}`)}"\n${escaped(command.description())}.`,
    ...command.options.map(optionEntry),
    `.PP\n${escaped(epilogueOf(command).replace(/\s+/g, ' '))}`,
  ];
}

const FILES = {
  '/etc/auditship/auditship.yaml': 'The configuration.',
  '/etc/auditship/credentials/NAME': 'A secret, which the service reads as ${credential:auditship_NAME}.',
  '/etc/auditship/environment': "The service's environment variables.",
  '/var/lib/auditship': 'Positions, spools and dead letters. Removing the package leaves it.',
  '/opt/auditship/docs': 'The whole manual.',
  '/opt/auditship/conf': 'Ready configurations and detections.',
};

export function manualPage(program: Command, time: Date): string {
  const [, statuses = ''] = epilogueOf(program).split('Exit status: ');
  return [
    `.TH AUDITSHIP 1 ${time.toISOString().slice(0, 10)} "auditship ${program.version()}"`,
    '.nh\n.ad l',
    '.SH NAME\nauditship \\- ship audit logs to a SIEM',
    `.SH SYNOPSIS\n.B auditship\n${escaped(program.usage())}`,
    `.SH DESCRIPTION\n${escaped(program.description())}`,
    '.SH OPTIONS',
    ...program.options.map(optionEntry),
    '.SH COMMANDS',
    ...program.commands.flatMap((command) => commandEntries(command, program.name())),
    `.SH "EXIT STATUS"\n${escaped(statuses)}`,
    '.SH FILES',
    ...Object.entries(FILES).map(([path, text]) => entry(path, text)),
    '.SH "SEE ALSO"\n.BR systemctl (1),\n.BR journalctl (1)\n',
  ].join('\n');
}
