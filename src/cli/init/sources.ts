// Samples the places, and groups their files into sources by what they need.
import type { DryRun } from '../../pipeline/dry-run.js';
import { steadyNow } from '../../support/clock.js';
import { InputError } from '../../support/errors.js';
import { groupBy } from '../../support/group-by.js';
import { escapeGlob, type Place } from './places.js';
import { type Findings, type Needs, type Sample, sumOf, surveyFile, Tally } from './survey.js';

export interface Source extends Omit<Place, 'standing'> {
  name: string;
  needs: Needs;
  findings: Findings;
}

const MOST_FILES = 200;
const MOST_ENTRIES = 5000;
const MOST_ENTRIES_IN_A_FILE = 1000;
const PATIENCE_MS = 20_000;

/** Picks items evenly, from the last one back, since dated names sort the newest last. */
function spread<T>(items: readonly T[], most: number): T[] {
  const step = Math.ceil(items.length / most);
  return items.filter((_, index) => (items.length - 1 - index) % step === 0);
}

/** The producer if there is just one, else the file's name, or the folder's under a glob. */
function nameFor({ profiles }: Findings, [pattern = '']: readonly string[]): string {
  const [profile = 'generic', other] = [...profiles.keys()].filter((name) => name !== 'generic');
  if (profile !== 'generic' && other === undefined) return profile;
  const names = pattern.split('/').map((part) => /^[a-z][\w-]{0,39}/i.exec(part)?.[0]);
  return names.findLast((name) => name && name !== 'auditship')?.replace(/[-_]\d[\d_-]*$/, '') ?? 'audit';
}

/** The patterns go to what most of the files need. Files that need something else are named one by one. */
function sourcesOf({ patterns, files, exclude }: Place, samples: ReadonlyMap<string, Sample>): Source[] {
  const votes = new Tally();
  const keyOf = ({ needs }: Sample): string => JSON.stringify(needs);
  for (const sample of samples.values()) if (sample.findings.events > 0) votes.count(keyOf(sample));
  const [usual] = votes.ranked[0] ?? [];
  const odd = new Map([...samples].filter(([, one]) => one.findings.events > 0 && keyOf(one) !== usual));
  const rest = [...samples].flatMap(([file, sample]) => (odd.has(file) ? [] : sample));
  const main = {
    patterns,
    files: files.filter((file) => !odd.has(file)),
    exclude: [...exclude, ...[...odd.keys()].map(escapeGlob)],
    needs: rest.find(({ findings }) => findings.events > 0)?.needs ?? {},
    findings: sumOf(rest.map(({ findings }) => findings)),
  };
  const others = [...odd].map(([file, sample]) => ({
    patterns: [file],
    files: [file],
    exclude: [],
    ...sample,
  }));
  return [main, ...others].map((source) => ({ ...source, name: nameFor(source.findings, source.patterns) }));
}

/** A shell that expands a glob gives many paths for one producer. One source's exclusions must not reach another's files. */
function merged(sources: readonly Source[]): Source[] {
  const byKind = groupBy(sources, ({ name, needs, exclude }) => JSON.stringify([name, needs, exclude]));
  const names = new Set<string>();
  return [...byKind.values()].map((group) => {
    const first = group[0] as Source;
    let name = first.name;
    for (let count = 2; names.has(name); count++) name = `${first.name}-${count}`;
    names.add(name);
    return {
      ...first,
      name,
      patterns: [...new Set(group.flatMap(({ patterns }) => patterns))],
      files: group.flatMap(({ files }) => files),
      findings: sumOf(group.map(({ findings }) => findings)),
    };
  });
}

/** Throws if the files hold something, and none of it is an event. Files that are still empty pass. */
function requireEvents(sources: readonly Source[]): void {
  const { events, errors, problems } = sumOf(sources.map(({ findings }) => findings));
  if (events > 0 || (sources.length > 0 && errors.size + problems.size === 0)) return;
  const [reason] = errors.ranked[0] ?? [];
  throw new InputError(
    [...problems.keys()][0] ?? `none of the files found holds JSON events${reason ? `: ${reason}` : ''}`,
  );
}

export async function surveyPlaces(
  places: readonly Place[],
  run: DryRun,
): Promise<{ sources: Source[]; leftOut: string[] }> {
  const chosen = places.map(({ files }) => spread(files, Math.ceil(MOST_FILES / places.length)));
  const entries = Math.min(MOST_ENTRIES_IN_A_FILE, Math.max(10, MOST_ENTRIES / chosen.flat().length));
  const deadline = steadyNow() + PATIENCE_MS;
  const sources: Source[] = [];
  const leftOut: string[] = [];
  const isDoubtful = ({ standing }: Place): number => Number(standing === 'doubtful');
  for (const [index, place] of [...places.entries()].sort(([, a], [, b]) => isDoubtful(a) - isDoubtful(b))) {
    const samples = new Map<string, Sample>();
    for (const file of chosen[index]?.reverse() ?? [])
      if (steadyNow() < deadline) samples.set(file, await surveyFile(file, run, entries));
    const { events, errors } = sumOf([...samples.values()].map(({ findings }) => findings));
    const invalid = [...errors.values()].reduce((sum, count) => sum + count, 0);
    if (isDoubtful(place) && events <= invalid) for (const file of place.files) leftOut.push(file);
    else sources.push(...sourcesOf(place, samples));
  }
  requireEvents(sources);
  return { sources: merged(sources), leftOut };
}
