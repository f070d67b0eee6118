// The words in which producers say how a thing went and how much it matters.
import { type JsonValue, scalarText } from '../event/json.js';
import type { Severity } from '../event/view.js';

function table<T extends string>(rows: Partial<Record<T, string>>): Map<string, T> {
  return new Map(
    Object.entries(rows).flatMap(([meaning, words]) =>
      String(words)
        .split(' ')
        .map((word) => [word, meaning as T]),
    ),
  );
}

const REFUSALS = 'denied deny forbidden blocked rejected unauthorized rate_limited';
const OUTCOME_WORDS = table({
  success: 'success successful succeeded ok allow allowed approved authorized granted always_allowed true',
  failure: `failure failed fail error locked expired timeout false ${REFUSALS}`,
});
const REFUSAL_WORDS = new Set([...REFUSALS.split(' '), '403']);
const SEVERITY_WORDS = table<Severity>({
  info: 'info information informational notice debug trace low',
  warning: 'warn warning error err medium high',
  critical: 'critical crit fatal panic alert emergency emerg',
});
const PINO_LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal'];

/** From a word or an HTTP status. */
export function outcomeOf(value: JsonValue): string | undefined {
  const word = scalarText(value)?.toLowerCase() ?? '';
  if (/^[1-5]\d\d$/.test(word)) return Number(word) < 400 ? 'success' : 'failure';
  return OUTCOME_WORDS.get(word);
}

export function refusalOf(value: JsonValue): true | undefined {
  return REFUSAL_WORDS.has(scalarText(value)?.toLowerCase() ?? '') || undefined;
}

/** A level's name in lower case, also from pino's and Bunyan's numbers. */
export function levelOf(value: JsonValue): string | undefined {
  if (typeof value === 'string') return value.toLowerCase();
  return typeof value === 'number' && value >= 10
    ? PINO_LEVELS[Math.min(5, Math.floor(value / 10) - 1)]
    : undefined;
}

export function severityOf(level: JsonValue | undefined): Severity | undefined {
  return typeof level === 'string' ? SEVERITY_WORDS.get(level) : undefined;
}
