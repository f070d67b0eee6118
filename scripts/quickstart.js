// Runs the agent on conf/quickstart.yaml, and says what it did, from the documents that it delivers and from its
// counters. It works in a temporary folder, so that the checkout stays as it is.
import { copyFileSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { PassThrough } from 'node:stream';
import { setInterval } from 'node:timers';
import { fileURLToPath } from 'node:url';
import { loadConfig, startAgent } from '../dist/index.js';
import { MASK } from '../dist/rules/redact/methods.js';
import { total } from '../dist/support/counters.js';
import { countOf, printable, shorten } from '../dist/support/text.js';

/** @import { Counter, CounterName, Labels } from '../dist/support/counters.js' */
/** @typedef {{ message: string, auditship: { alert?: object } }} Delivered */

const REPORT_EVERY_MS = 100;

/** @param {string} path */
const inProject = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
/** @type {(label: string, text: string) => void} */
const say = (label, text) => console.log(`  ${label.padEnd(8)} ${printable(shorten(text, 200))}`);

/**
 * @param {unknown} value
 * @param {string[]} keys
 * @returns {Generator<string>}
 */
function* maskedFields(value, keys = []) {
  if (typeof value === 'string' && value.includes(MASK)) yield `${keys.join('.')} = ${value}`;
  if (typeof value !== 'object' || value === null) return;
  for (const [key, member] of Object.entries(value)) yield* maskedFields(member, [...keys, key]);
}

/**
 * @param {Delivered[]} documents
 * @param {readonly Counter[]} counters
 * @param {readonly Counter[]} earlierCounters
 */
function report(documents, counters, earlierCounters) {
  /** @type {(name: CounterName, labels?: Labels) => number} */
  const gained = (name, labels) => total(counters, name, labels) - total(earlierCounters, name, labels);
  const alerts = documents.filter(({ auditship }) => auditship.alert);
  const events = documents.filter(({ auditship }) => !auditship.alert);

  say('Read', countOf(gained('lines_read'), 'line'));
  // A line may have come with the mask already in it.
  if (gained('redactions') > 0)
    for (const event of events) for (const field of maskedFields(event)) say('Masked', field);
  for (const { name, labels } of counters) {
    const count = name === 'events_filtered' || name === 'events_sampled_out' ? gained(name, labels) : 0;
    if (count > 0) say('Dropped', `${countOf(count, 'event')}, by the rule ${labels.rule}`);
  }
  for (const { message } of alerts) say('Alert', message);
  say('Sent', `${countOf(events.length, 'event')} and ${countOf(alerts.length, 'alert')}`);
  console.log();
}

const folder = mkdtempSync(join(tmpdir(), 'auditship-demo-'));
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
const log = join(folder, 'sample-audit.jsonl');
copyFileSync(inProject('conf/sample-audit.jsonl'), log);

/** @type {Delivered[]} */
const delivered = [];
const stdout = new PassThrough();
createInterface({ input: stdout }).on('line', (line) => delivered.push(JSON.parse(line)));

const config = loadConfig(inProject('conf/quickstart.yaml'), {
  env: { ...process.env, AUDITSHIP_DEMO: folder },
});
const starting = startAgent(config, { stdout });
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'])
  process.on(signal, () => void starting.then((agent) => agent.stop({ drain: false })));
const agent = await starting;
console.log('auditship is following a sample log, with the rules in conf/quickstart.yaml.\n');

const INVITATION = `The documents that it sent are in ${join(folder, 'sent.jsonl')}.
Add a line from another terminal, and watch it here. Ctrl-C stops the agent and removes the folder.

  echo '{"action":"login","api_key":"s3cr3t"}' >> ${log}
`;

/** @type {readonly Counter[]} */
let reported = [];
setInterval(() => {
  const { counters } = agent.status();
  const isAllDelivered = total(counters, 'sink_queued') === total(counters, 'sink_delivered');
  if (!isAllDelivered || total(counters, 'lines_read') === total(reported, 'lines_read')) return;
  report(delivered.splice(0), counters, reported);
  if (reported.length === 0) console.log(INVITATION);
  reported = counters;
}, REPORT_EVERY_MS).unref();
await agent.stopped;
