// The old shippers run their steps in the order written. Our stages have a fixed order, and give the same result.
import type { JsonObject } from '../event/json.js';
import { compileCondition } from '../rules/condition.js';
import { IS_TEXT } from './names.js';
import { allTests, type Test } from './verdict.js';

export interface Step {
  when: Test;
  /** An enrich action; none for a drop. */
  action?: JsonObject;
  /** The top-level keys that the action may change. */
  writes: readonly string[];
}

/** Carries a drop's decision past later steps that change what it looked at. */
const MARK = 'dropped_by_imported_rule';

export function isDisturbed(test: Test, writes: readonly string[]): boolean {
  if (typeof test === 'boolean') return false;
  return compileCondition(test, () => undefined).paths.some(
    ({ root, keys }) => root === 'record' && writes.includes(keys?.[0]?.name ?? ''),
  );
}

/** A condition that holds for each source's events that pass its test. */
export function scoped(tests: ReadonlyMap<string, Test>, allSources: readonly string[]): Test[] {
  const distinct = new Map([...tests.values()].map((test) => [JSON.stringify(test), test]));
  return [...distinct].map(([text, test]) => {
    const names = [...tests].flatMap(([name, other]) => (JSON.stringify(other) === text ? name : []));
    return allTests(names.length === allSources.length || { 'auditship.source': names }, test);
  });
}

export class RuleList {
  private readonly steps: (Step & { text: string; sources: string[] })[] = [];
  private readonly removedPaths = new Set<string>();

  /** Sources share a step where that keeps each one's order. */
  add(source: string, step: Step): void {
    const text = JSON.stringify(step);
    const latest = this.steps.findLastIndex(({ sources }) => sources.includes(source));
    const shared = this.steps.find((other, index) => index > latest && other.text === text);
    if (shared) shared.sources.push(source);
    else this.steps.push({ ...step, text, sources: [source] });
  }

  /** A torn line has no fields for `remove` to find, but may still spell one out. */
  removeFromTornLines(path: string): void {
    this.removedPaths.add(path);
  }

  toStages(allSources: readonly string[]): Record<'enrich' | 'filter' | 'redact', JsonObject[]> {
    const [enrich, filter, redact]: [JsonObject[], JsonObject[], JsonObject[]] = [[], [], []];
    let isMarking = false;
    for (const [index, { when, action, sources }] of this.steps.entries()) {
      const [test = true] = scoped(new Map(sources.map((source) => [source, when])), allSources);
      const guard = test === true ? undefined : { when: test };
      const laterWrites = this.steps
        .slice(index + 1)
        .flatMap((later) => (later.sources.some((source) => sources.includes(source)) ? later.writes : []));
      if (action) enrich.push({ ...guard, ...action });
      else if (isDisturbed(when, laterWrites)) {
        enrich.push({ ...guard, set: { [MARK]: true } });
        isMarking = true;
      } else filter.push({ drop: guard?.when ?? {} });
    }
    if (isMarking) {
      // So that no line can bring the mark along.
      enrich.unshift({ remove: [MARK] });
      filter.push({ drop: { [MARK]: true } });
    }
    if (this.removedPaths.size > 0) {
      redact.push({ when: IS_TEXT, fields: [...this.removedPaths], with: 'remove', echoes: false });
    }
    return { enrich, filter, redact };
  }
}
