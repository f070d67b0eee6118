// Usage: npm run bench -- [--events 300000] [--runs 3] [CASE...]
import { spawnSync } from 'node:child_process';
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { messageOf } from '../src/support/errors.js';
import { table } from '../src/support/terminal.js';
import { installPackages } from '../test/support/software.js';
import { distinctKeys, patternGrowth } from './growth.js';
import * as kafka from './kafka.js';
import { medianOf, type Run, workload } from './measure.js';
import { intoOpenSearch } from './opensearch.js';
import { idle, latency } from './quiet.js';
import * as shippers from './shippers.js';
import * as throughput from './throughput.js';
import { verifyingArchive, verifyingRampart } from './verify.js';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { events: { type: 'string', default: '300000' }, runs: { type: 'string', default: '3' } },
});
const [events, runs] = [Number(values.events), Number(values.runs)];
if (!(events > 0 && events % 1000 === 0 && runs >= 1))
  throw new Error('--events takes a multiple of 1000, and --runs at least 1');
const figure = (value: number, digits = 0): string =>
  value.toLocaleString('en-US', { minimumFractionDigits: digits, maximumFractionDigits: digits });

interface Rate {
  measure: throughput.Case;
  /** The case that its ratios are taken against, if that is not `rsyslog`. */
  against?: string;
  isRunOnce?: boolean;
  needsCorpus?: boolean;
}

const { shipping, times } = throughput;
/** Its lines are short, and start-up would be much of the time. */
const oneLayout = (shipper: shippers.Shipper): throughput.Case => times(3, shipping(shipper, 'one-layout'));

/** The name `targets` stands for these. */
const TARGETS: Record<string, Rate> = {
  plain: { measure: shipping(shippers.auditship) },
  rsyslog: { measure: shipping(shippers.rsyslog) },
  secrets: { measure: shipping(shippers.withSecrets) },
  full: { measure: shipping(shippers.fullJob) },
  sigma: { measure: shipping(shippers.withSigma('auto')), needsCorpus: true },
  unsourced: { measure: shipping(shippers.withSigma('generic')), needsCorpus: true, isRunOnce: true },
  'one-layout': { measure: oneLayout(shippers.auditship), against: 'one-layout-rsyslog' },
  'one-layout-rsyslog': { measure: oneLayout(shippers.rsyslog), against: 'one-layout-rsyslog' },
};

const RATES: Record<string, Rate> = {
  ...TARGETS,
  ...(!spawnSync('fluent-bit', ['--version']).error && {
    'fluent-bit': { measure: shipping(shippers.fluentBit) },
  }),
  kafka: { measure: kafka.intoTopic },
  'kafka-keyed': { measure: kafka.intoKeyedTopic },
  relay: { measure: kafka.relaying },
  'relay-detect': { measure: kafka.relayingWithDetections },
  syslog: { measure: throughput.syslogOverTls },
  three: { measure: throughput.threeSinks },
  drain: { measure: throughput.drainingSpool },
  files: { measure: throughput.thousandFiles },
  tenfold: { measure: throughput.tenfold(shippers.auditship), isRunOnce: true },
  'tenfold-full': { measure: throughput.tenfold(shippers.fullJob), isRunOnce: true },
};

async function idling(files: number): Promise<string> {
  const { residentMB, coreShare, appendMs } = await idle(files);
  return `${figure(residentMB)} MB, ${figure(coreShare * 100, 2)}% of a core; an appended line arrives in ${figure(appendMs)} ms`;
}

/** A million by default, which fills several files of an archive. */
const toVerify = Math.round(events / 300) * 1000;

const OTHERS: Record<string, () => Promise<string> | string> = {
  async opensearch() {
    const { seconds, cpuSeconds, peakMB, fallbacks } = await intoOpenSearch(events / 10);
    const cpuForMillion = (cpuSeconds * 1e7) / events;
    return `${figure(events / 10 / seconds)} events/s of ${figure(events / 10)}; the agent took ${figure(cpuForMillion, 1)} CPU s for each million and ${figure(peakMB)} MB; ${figure(fallbacks)} documents went as fallbacks`;
  },
  async outage() {
    const { during, after } = await throughput.outage(events);
    return `peak ${figure(during.peakMB)} MB after ${figure(events * 2)} events with one of two sinks down, ${figure(after.peakMB)} MB once it had caught up`;
  },
  async verify() {
    const archive = await verifyingArchive('one-layout', toVerify, runs);
    const rampart = await verifyingRampart(toVerify, runs);
    return `${figure(archive)} events/s on an archive of ${figure(toVerify)}, ${figure(rampart)} on a Rampart chain`;
  },
  'verify-varied': async () =>
    `${figure(await verifyingArchive('varied', toVerify, runs))} events/s on an archive of ${figure(toVerify)}`,
  idle: () => idling(1),
  'quiet-files': () => idling(20_000),
  async latency() {
    const { p50, p99 } = await latency();
    return `median ${figure(p50, 1)} ms, 99th percentile ${figure(p99, 1)} ms`;
  },
  async keys() {
    const { peakMB, diskMB } = await distinctKeys(workload(events), events);
    return `peak ${figure(peakMB)} MB and ${figure(diskMB, 1)} MB on disk with ${figure(events)} distinct keys`;
  },
  patterns() {
    const rows = patternGrowth().map(([set, worst, ms, growth]) => [
      set,
      JSON.stringify(worst),
      figure(ms),
      figure(growth, 1),
    ]);
    return `\n${table([['Syntax', 'Slowest near-miss', 'CPU ms for 1 MB', '4 MB over 1 MB'], ...rows])}`;
  },
};

const known = [...Object.keys(RATES), ...Object.keys(OTHERS)];
const named = positionals.flatMap((name) => (name === 'targets' ? Object.keys(TARGETS) : name));
if (named.some((name) => !known.includes(name)))
  throw new Error(`the cases are targets, ${known.join(', ')}`);
const isWanted = ([name]: [string, unknown]): boolean => named.length === 0 || named.includes(name);
const rates = Object.entries(RATES)
  .filter(isWanted)
  .filter(([name, { needsCorpus }]) => {
    if (!needsCorpus || process.env.AUDITSHIP_CORPUS) return true;
    console.error(`${name} is left out, since AUDITSHIP_CORPUS is not set; see CONTRIBUTING.md`);
    return false;
  });
if (rates.some(([name]) => name.endsWith('rsyslog'))) installPackages('rsyslog', 'rsyslog-elasticsearch');
console.log(
  `${cpus().length} x ${cpus()[0]?.model}, Node ${process.version}, ${figure(events)} events, medians of ${runs}`,
);

/** A case that fails does not cost the figures of the others. */
const failed = new Set<string>();

async function attempt(name: string, action: () => Promise<void>): Promise<void> {
  await action().catch((error: unknown) => {
    failed.add(name);
    console.log(`${name} FAILED: ${messageOf(error)}`);
  });
}

// The cases take turns, so that a slow spell of the machine falls on all of them.
const results = new Map<string, Run[]>();
for (let turn = 1; turn <= runs; turn++) {
  for (const [name, { measure, isRunOnce }] of rates) {
    if (failed.has(name) || (isRunOnce && turn > 1)) continue;
    await attempt(name, async () => {
      const run = await measure(events);
      console.error(`run ${turn}: ${name}, ${figure(run.seconds, 2)} s, ${figure(run.cpuSeconds, 2)} CPU s`);
      results.set(name, [...(results.get(name) ?? []), run]);
    });
  }
}

const medians = new Map(
  [...results].flatMap(([name, all]) => (failed.has(name) ? [] : [[name, medianOf(all)]])),
);
const rows = [...medians].map(([name, { seconds, cpuSeconds, peakMB, firstSeconds }]) => {
  const baseline = medians.get(RATES[name]?.against ?? 'rsyslog');
  return [
    name,
    figure(Math.round(events / seconds / 100) * 100),
    figure((cpuSeconds * 1e6) / events, 1),
    figure(peakMB),
    figure(firstSeconds, 2),
    baseline ? figure(baseline.seconds / seconds, 2) : '',
    baseline ? figure(cpuSeconds / baseline.cpuSeconds, 2) : '',
  ];
});
const TITLES = [
  'Case',
  'Events/s',
  'CPU s/million',
  'Peak MB',
  'First delivery s',
  'Rate / rsyslog',
  'CPU / rsyslog',
];
if (rows.length > 0) console.log(table([TITLES, ...rows]));
const [unsourced, full] = [medians.get('unsourced'), medians.get('full')];
if (unsourced && full)
  console.log(
    `unsourced takes ${figure(unsourced.cpuSeconds / full.cpuSeconds, 1)} times the CPU time of full`,
  );
for (const [name, measure] of Object.entries(OTHERS).filter(isWanted))
  await attempt(name, async () => console.log(`${name}: ${await measure()}`));
process.exit(failed.size > 0 ? 1 : 0);
