import type { JsonObject } from '../event/json.js';
import type { Path } from '../event/path.js';
import type { Severity } from '../event/view.js';
import type { Condition } from '../rules/condition.js';

export interface Step {
  when: Condition | undefined;
  /** In a Sigma correlation: the rules of which one must have fired for the event. */
  after?: readonly Detection[] | undefined;
  by: readonly Path[];
}

/** The least and the most that a window must hold. */
export interface Bounds {
  least: number;
  most: number;
}

export type Shape =
  | { is: 'match' }
  | { is: 'count'; bounds: Bounds }
  | { is: 'distinct'; field: Path; bounds: Bounds }
  | { is: 'first_seen'; field: Path; skipFirst: boolean }
  /** Every step, in order. */
  | { is: 'sequence' }
  /** Every step, in any order. */
  | { is: 'together' };

/** A rule of the configuration or of a Sigma file, in the engine's terms. */
export interface Detection {
  name: string;
  severity: Severity;
  steps: readonly Step[];
  shape: Shape;
  within: number | undefined;
  cooldown: number;
  maxKeys: number;
  /** Replaces the generated wording. */
  message?: string | undefined;
  /** Further fields for the alert. */
  details?: JsonObject;
  /** Only feeds a correlation. */
  isSilent?: boolean;
}

export const MAX_THRESHOLD = 10_000;
export const USUAL_MAX_KEYS = 50_000;
