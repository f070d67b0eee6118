#!/usr/bin/env node
import { CommanderError } from 'commander';
import { ConfigError } from '../settings/problems.js';
import { InputError, messageOf } from '../support/errors.js';
import { countOf, printable } from '../support/text.js';
import { program } from './commands.js';

function report(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  if (error instanceof ConfigError)
    process.stderr.write(
      `${error.message}\n${countOf(error.problems.length, 'problem')} in the configuration.\n`,
    );
  else process.stderr.write(`auditship: ${printable(messageOf(error))}\n`);
  return error instanceof ConfigError || error instanceof InputError ? 2 : 1;
}

// A reader that has seen enough, such as `head`, is no error. The agent's stdout sink hears of it by itself.
process.stdout.on('error', () => program.args[0] === 'run' || process.exit());
process.stderr.on('error', () => undefined);

await program.parseAsync().catch((error: unknown) => (process.exitCode = report(error)));
// A connection that is still closing, or output that nobody reads, must not keep the agent from exiting.
if (program.args[0] === 'run') setTimeout(() => process.exit(), 100).unref();
