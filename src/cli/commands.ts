// The commands and their flags. The manual page and the shell completions are made from these too.
import { Command, InvalidArgumentError, Option } from 'commander';
import { messageOf } from '../support/errors.js';
import { parseDuration } from '../support/units.js';
import { VERSION } from '../support/version.js';
import { keepHeapSmall } from './heap.js';

const EXAMPLES = `
Examples:
  auditship init /var/log/app > auditship.yaml   write a configuration for these logs
  auditship check -c auditship.yaml --connect    validate, and try the sources and sinks
  auditship run -c auditship.yaml                follow the sources until stopped
  app | auditship run -c stdin.yaml              ship a program's output
  auditship explain -c auditship.yaml audit.log  see what the rules do to each line
  auditship explain --summary audit.log          find rules and secrets that never meet
  auditship verify ~/.rampart/audit              check a hash chain
  auditship search audit.log --where ecs.event.outcome=failure --since 24h

Exit status: 0 done, 1 the work failed or a check found something, 2 wrong usage or configuration.`;

function parsed<T>(parse: (text: string) => T): (text: string) => T {
  return (text) => {
    try {
      return parse(text);
    } catch (error) {
      throw new InvalidArgumentError(`It ${messageOf(error)}.`);
    }
  };
}

const count = parsed((text) => {
  if (!/^[1-9]\d*$/.test(text)) throw new Error('must be a whole number above zero');
  return Number(text);
});
const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export const program = new Command('auditship')
  .description('Tails JSON audit logs, applies rules, and forwards them at least once.')
  .version(VERSION)
  .option(
    '-c, --config <file>',
    'the configuration (default: $AUDITSHIP_CONFIG, else /etc/auditship/auditship.yaml)',
  )
  .configureHelp({ showGlobalOptions: true })
  .addHelpText('after', EXAMPLES)
  .exitOverride();

/** A command's code is loaded only when it runs, so that `run` carries none of the others'. */
function define<Options>(
  parent: Command,
  usage: string,
  description: string,
  example: string,
  load: () => Promise<(options: Options, args: string[]) => Promise<number> | number>,
): Command {
  const command = parent
    .command(usage)
    .description(description)
    .addHelpText('after', `\nExample:\n  auditship ${example}`);
  return command.option('--json', 'report as JSON').action(async () => {
    process.exitCode = await (await load())(command.optsWithGlobals() as Options, command.args);
  });
}

function withPeriod(command: Command): Command {
  return command
    .option('--since <time>', 'a date, a time, or an age such as 24h')
    .option('--until <time>', 'likewise; a date includes its whole day');
}

function withFilters(command: Command): Command {
  return withPeriod(command)
    .option('--where <path=value>', 'a condition, also with !=, ~ (regex), >, >=, <, <=; repeatable', collect)
    .option('--text <text>', 'text that the event holds, in any case');
}

function withQuery(command: Command): Command {
  return withFilters(command)
    .option('--source <name>', 'with -c, the source that the files are from (default: by their paths)')
    .option('--sink <name>', "with -c, redact with this sink's own rules too");
}

define(
  program,
  'init <paths...>',
  'Look at logs, say what they are, and write a configuration for them',
  'init /var/log/app --to https://search.example.com:9200 > auditship.yaml',
  async () => (await import('./init/index.js')).init,
).option('--to <url>', 'where to ship (default: standard output)');

define(program, 'run', 'Follow the sources until stopped', 'run -c auditship.yaml --once', async () => {
  keepHeapSmall();
  return (await import('./run.js')).run;
})
  .option('--once', 'ship what is there, print a summary and exit')
  .option(
    '--timeout <duration>',
    'with --once, the longest it may take (default: 60s)',
    parsed(parseDuration),
  );

define(
  program,
  'check [file]',
  'Validate the configuration',
  'check auditship.yaml --connect',
  async () => (await import('./check.js')).check,
).option('--connect', 'also try each source and sink');

define(
  program,
  'test',
  "Run the configuration's rule tests",
  'test -c auditship.yaml',
  async () => (await import('./test.js')).test,
);

define(
  program,
  'explain [file]',
  "Show each line's way through the rules; reads standard input without a file",
  'explain -c auditship.yaml audit.log',
  async () => (await import('./explain.js')).explain,
)
  .option(
    '--source <name>',
    'treat the lines as coming from this source (default: by the path, else the first)',
  )
  .option('--summary', 'count the matches of each rule, and show what the rules miss');

define(
  program,
  'status',
  'Show lag, spools, errors and counters',
  'status --json',
  async () => (await import('./status.js')).status,
).option('--check', 'exit with 1 unless the audit trail is flowing');

define(
  program,
  'reload',
  'Make the running agent reload its configuration, and wait for the result',
  'reload',
  async () => (await import('./reload.js')).reload,
);

const deadLetters = program
  .command('dead-letters')
  .description('Show rejected events, queue them again, or discard them');
define(
  deadLetters,
  'list [sink]',
  'Show dead letters with their reasons',
  'dead-letters list search --json',
  async () => (await import('./dead-letters.js')).list,
);
define(
  deadLetters,
  'replay [sink]',
  'Queue dead letters again',
  'dead-letters replay search',
  async () => (await import('./dead-letters.js')).replay,
);
define(
  deadLetters,
  'discard <sink>',
  "Delete a sink's dead letters for good",
  'dead-letters discard search',
  async () => (await import('./dead-letters.js')).discard,
);

function withChainChecks(command: Command): Command {
  return command
    .option('--key-file <file>', "the archive's HMAC key; repeatable, if the key was changed", collect)
    .option('--anchors <path>', 'documents among which are anchors of this chain')
    .option('--public-key <file>', 'require anchors signed by an Ed25519 key in this file')
    .option('--chain <name>', 'whose anchors to use, such as sinks.archive or HOST/sinks.archive')
    .option('--partial', 'accept files that start in the middle of a chain')
    .option('--report <file.html>', 'also write the result as a page for people');
}

withChainChecks(
  define(
    program,
    'verify <paths...>',
    "Check a hash chain: a producer's, or an archive",
    'verify /var/lib/auditship/archive --anchors anchors.jsonl',
    async () => (await import('./verify.js')).verify,
  ),
)
  .option('--hash-field <path>', "for another producer: the field with a record's hash")
  .option('--prev-field <path>', "and the field with the previous record's hash");

const patience = new Option(
  '--timeout <duration>',
  'give up once the sink has taken nothing for so long (default: 60s)',
).argParser(parsed(parseDuration));

withPeriod(
  withChainChecks(
    define(
      program,
      'reconcile <archive...>',
      'Verify an archive, and compare it with what Elasticsearch or OpenSearch holds',
      'reconcile /var/lib/auditship/archive --with search --since 30d --report audit.html',
      async () => (await import('./reconcile.js')).reconcile,
    )
      .requiredOption('--with <sink>', 'the sink to compare it with')
      .option('--repair', 'send what is missing; nothing is overwritten')
      .addOption(patience),
  ),
);

withFilters(
  define(
    program,
    'replay <paths...>',
    'Send archived or exported documents to a sink, under their ids',
    'replay /var/lib/auditship/archive --to search --since 90d',
    async () => (await import('./replay.js')).replay,
  ).requiredOption('--to <sink>', 'the sink to fill, by its own rules'),
)
  .option('--resume <file>', 'keep the position in this file, and go on from it')
  .addOption(patience);

withQuery(
  define(
    program,
    'search <paths...>',
    'Filter and export audit files and archives',
    'search /var/log/audit --where ecs.user.id=u-41 --format csv',
    async () => (await import('./search.js')).search,
  ),
)
  .option('--limit <count>', 'stop after so many events', count)
  .option('--follow', 'keep reading as the files grow')
  .addOption(
    new Option('--format <format>', 'the form of the output')
      .choices(['table', 'json', 'ndjson', 'csv'])
      .default('table'),
  )
  .option('--fields <paths>', 'the fields to show, separated by commas');

withQuery(
  define(
    program,
    'stats <paths...>',
    'Count events by a field and over time',
    'stats audit.log --by ecs.source.ip --since 7d',
    async () => (await import('./stats.js')).stats,
  ),
)
  .option('--by <path>', 'the field to count by; repeatable (default: action and outcome)', collect)
  .option('--top <count>', 'how many values to list', count, 20);

define(
  program,
  'import <file>',
  'Turn a Filebeat, Fluentd, Fluent Bit or Rampart webhook configuration into ours',
  'import filebeat.yml > auditship.yaml',
  async () => (await import('./import.js')).importConfig,
);
