// The one declaration of the configuration. Types, errors, the JSON Schema and the reference all come from it.
import { z } from 'zod';
import { anchorSettings } from '../chain/anchor.js';
import { detectRule } from '../detect/rule.js';
import { profileDeclaration } from '../profiles/declaration.js';
import { enrichRule } from '../rules/enrich/index.js';
import { filterRule } from '../rules/filter.js';
import { redactRule } from '../rules/redact/rule.js';
import { sampleRule } from '../rules/sample.js';
import { anySink } from '../sinks/registry.js';
import { anySource } from '../sources/registry.js';
import { LOG_LEVELS } from '../support/log.js';
import {
  duration,
  existingFiles,
  filePath,
  flag,
  listenAddress,
  name,
  oneOrMore,
} from '../settings/fields.js';
import { deadLetters } from './dead-letters.js';
import { reviewList } from './review.js';
import { ruleTest } from './rule-test.js';

const list = <T extends z.ZodType>(item: T): z.ZodPrefault<z.ZodArray<T>> => z.array(item).prefault([]);

/** What an included file may hold. */
export const rulesFile = z.strictObject({
  profiles: z
    .record(name, profileDeclaration)
    .prefault({})
    .describe('Profiles of your own, by name. One takes the place of a built-in profile of its name.'),
  enrich: list(enrichRule).describe('Every rule that matches applies, in order.'),
  detect: list(detectRule).describe('Detections. They see events before filter and sample.'),
  filter: list(filterRule).describe('The first rule that matches decides; no match keeps the event.'),
  sample: list(sampleRule).describe('The first rule that matches decides.'),
  redact: list(redactRule).describe('Every rule that matches applies, in order.'),
  tests: list(ruleTest).describe('Rule tests, for `auditship test`.'),
});

export const configFile = z.strictObject({
  state_dir: filePath
    .optional()
    .describe(
      'Checkpoint and spools: `/var/lib/auditship` for a configuration under `/etc`, else `.auditship` beside it.',
    ),
  log_level: z.enum(LOG_LEVELS).prefault('info').describe("Of the agent's own log."),
  shutdown_timeout: duration('100ms', '24h').prefault('20s').describe('The longest that stopping may take.'),
  auto_reload: flag.prefault(false).describe('Reloads when a configuration file changes, as on SIGHUP.'),
  monitor: z
    .strictObject({
      listen: listenAddress
        .optional()
        .describe('Serves `/metrics`, `/healthz`, `/readyz` and the status page.'),
    })
    .prefault({}),
  anchors: anchorSettings,
  include: oneOrMore(existingFiles)
    .optional()
    .describe("Files or globs with further profiles, rules and tests. Their rules come before this file's."),
  sources: z.record(name, anySource).prefault({}).describe('By name.'),
  ...rulesFile.shape,
  sinks: z.record(name, anySink).prefault({}).describe('By name.'),
  dead_letters: deadLetters,
  review: reviewList,
});
