import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type Config, loadConfig, type LoadOptions } from '../../config/load.js';
import { DryRun } from '../../pipeline/dry-run.js';
import { ConfigError } from '../../settings/problems.js';
import { InputError } from '../../support/errors.js';
import { printJson } from '../../support/terminal.js';
import { printable } from '../../support/text.js';
import type { CommonOptions } from '../options.js';
import { REDACTION, writeConfiguration } from './configuration.js';
import { type Destination, destinationOf, STANDARD_OUTPUT } from './destination.js';
import { findPlaces } from './places.js';
import { describeSource, listOf } from './report.js';
import { type Source, surveyPlaces } from './sources.js';

export interface Proposal {
  config: string;
  sources: Source[];
  /** Files in the named folders that are no logs. */
  leftOut: string[];
  destination: Destination;
}

/** Loads the text as `check` would, but without the environment, since the agent may run in another. */
function loadText(text: string, options: LoadOptions = {}): Config {
  const folder = mkdtempSync(join(tmpdir(), 'auditship-init-'));
  try {
    writeFileSync(join(folder, 'auditship.yaml'), text);
    return loadConfig(join(folder, 'auditship.yaml'), { env: {}, ...options });
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    const reasons = error.problems.map(({ key, message }) => `${key} ${message}`);
    throw new InputError(`the configuration would not be valid: ${reasons.join('; ')}`);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

export async function propose(paths: readonly string[], to?: string): Promise<Proposal> {
  const destination = to === undefined ? STANDARD_OUTPUT : destinationOf(to);
  const run = new DryRun(loadText(JSON.stringify({ redact: REDACTION }), { purpose: 'rules' }));
  const { sources, leftOut } = await surveyPlaces(findPlaces(paths, destination.writesTo), run);
  const config = writeConfiguration(sources, destination);
  loadText(config);
  return { config, sources, leftOut, destination };
}

function asText({ sources, leftOut, destination }: Proposal): string {
  const indented = (lines: readonly string[]): string[] => lines.map((line) => `  ${line}`);
  const lines = [
    ...sources.flatMap((source) => [
      `Source ${source.name}: ${listOf(source.patterns)}`,
      ...indented([
        ...describeSource(source),
        ...(source.exclude.length > 0 ? [`Except: ${listOf(source.exclude)}`] : []),
      ]),
    ]),
    ...(leftOut.length > 0 ? [`Left out, since no events were found in them: ${listOf(leftOut)}`] : []),
    `Sink: ${destination.sink.type}${destination.isForAlerts ? ', for alerts only' : ''}`,
    ...indented(destination.notes),
    'Next: auditship check -c FILE --connect, then auditship run -c FILE',
  ];
  return lines.map((line) => `${printable(line)}\n`).join('');
}

function asJson({ config, sources, leftOut, destination }: Proposal): object {
  return {
    config,
    sources: sources.map(({ name, patterns, findings }) => ({
      name,
      paths: patterns,
      events: findings.events,
      profiles: Object.fromEntries(findings.profiles),
      time_fields: Object.fromEntries(findings.times),
      without_time: findings.timeless,
      masked: Object.fromEntries(findings.masked),
      errors: Object.fromEntries(findings.errors),
      problems: [...findings.problems.keys()],
    })),
    left_out: leftOut,
    notes: destination.notes,
  };
}

export async function init({ to, json }: CommonOptions & { to?: string }, paths: string[]): Promise<number> {
  const proposal = await propose(paths, to);
  if (json) printJson(asJson(proposal));
  else {
    process.stdout.write(proposal.config);
    process.stderr.write(asText(proposal));
  }
  return 0;
}
