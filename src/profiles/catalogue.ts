import type { Severity } from '../event/view.js';
import { InputError } from '../support/errors.js';
import { didYouMean } from '../support/text.js';
import { CATEGORIES, OUTCOMES, TYPES } from './ecs.js';

/** What one of a producer's event types means in ECS. */
export interface Meaning {
  category: string[] | undefined;
  type: string[] | undefined;
  outcome: string | undefined;
  severity: Severity | undefined;
}

const WORDS = [...CATEGORIES, ...TYPES, ...OUTCOMES, 'warning', 'critical'];

/** Reads words such as `authentication start failure warning`: ECS categories and types, an outcome, a severity. */
export function meaningOf(words: readonly string[]): Meaning {
  const stranger = words.find((word) => !WORDS.includes(word));
  if (stranger !== undefined) {
    throw new InputError(
      `"${stranger}" is no ECS category, type or outcome, nor warning or critical${didYouMean(stranger, WORDS)}`,
    );
  }
  const among = (allowed: readonly string[]): string[] | undefined =>
    words.some((word) => allowed.includes(word)) ? words.filter((word) => allowed.includes(word)) : undefined;
  return {
    category: among(CATEGORIES),
    type: among(TYPES),
    outcome: among(OUTCOMES)?.[0],
    severity: words.find((word) => word === 'warning' || word === 'critical'),
  };
}

/** Turns rows of `meaning: event types` into a table by event type. */
export function catalogue(rows: Record<string, string>): Map<string, Meaning> {
  return new Map(
    Object.entries(rows).flatMap(([words, actions]) => {
      const meaning = meaningOf(words.split(' '));
      return actions.split(/\s+/).map((action) => [action, meaning] as const);
    }),
  );
}
