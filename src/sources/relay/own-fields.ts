// What a relay accepts under `auditship`. Redaction does not look there, and sinks rely on the shapes.
import { z } from 'zod';
import { isObject, type JsonObject } from '../../event/json.js';
import type { META_FIELDS, Stored } from '../../event/stored.js';
import { SEVERITIES } from '../../event/view.js';
import { name } from '../../settings/fields.js';

/** An event's id must leave room for what an alert or a summary adds to it. */
export const LONGEST_EVENT_ID = 230;

const isOwnKey = (text: string): boolean => /^(?:auditship|@timestamp)(?:\.|$)/.test(text);

function makeForms(): Record<'origin' | 'meta' | 'event' | 'alert', z.ZodType> {
  const key = z.string().regex(/^[a-z][a-z_]{0,39}$/);
  const scalar = z.union([z.string(), z.number(), z.boolean(), z.null()]);
  const detail = z.union([scalar, z.array(z.string()), z.record(key, scalar)]);
  const details = z.record(key, detail);
  const texts = z.record(key, z.string());
  const object = z.custom<JsonObject>(isObject);

  const origin = z.strictObject({
    source: name,
    host: z.string().max(255),
    file: z.string().max(4096).optional(),
  });
  const place = { ...origin.shape, offset: z.int().min(0).optional(), severity: z.enum(SEVERITIES) };
  const meta = z
    .strictObject({
      sample_rate: z.number(),
      error: z.strictObject({ reason: z.string() }),
      chain: texts,
      anchor: details,
      held_back: details,
      kubernetes: texts,
      kafka: details,
      repaired: z.array(z.string()),
      resumed: details,
      split: z.string(),
    } satisfies Record<Exclude<(typeof META_FIELDS)[number], 'alert'>, z.ZodType>)
    .partial();
  const event = z.object({
    id: z.string().max(LONGEST_EVENT_ID),
    ...place,
    ...meta.shape,
    alert: z.never().optional(),
    upstream: object.refine((upstream) => Object.keys(upstream).every(isOwnKey)).optional(),
    record: object.optional(),
  });
  const alert = z.strictObject({
    id: z.string(),
    ...place,
    alert: z.object({ rule: z.string(), event: object }).catchall(detail),
    dead_letter: z.unknown().optional(),
  });
  return { origin, meta, event, alert };
}

export type Form = keyof ReturnType<typeof makeForms>;

/** Made on first use, so that only a relay pays for them. */
let forms: ReturnType<typeof makeForms> | undefined;

export const hasForm = (form: Form, value: unknown): boolean =>
  (forms ??= makeForms())[form].safeParse(value).success;

const ALERT_MEMBERS = ['@timestamp', 'message', 'auditship', 'event', 'host', 'agent', 'rule', 'ecs'];

/** Whether it has the form of an event's document, so that making an event of it loses nothing. */
export function isEventDocument({ document, own }: Stored): boolean {
  if (!hasForm('event', own)) return false;
  const { event, ecs } = document;
  const isEcs = isObject(event) && event.module !== undefined && isObject(ecs) && ecs.version !== undefined;
  if (isObject(own.record) && !isEcs) return false;
  const members = isObject(own.record) ? own.record : document;
  return Object.keys(isObject(own.upstream) ? own.upstream : {}).every(
    (key) => !Object.hasOwn(members, key) || (members === document && !key.includes('.')),
  );
}

export function isAlertDocument({ document, own }: Stored): boolean {
  return (
    hasForm('alert', own) &&
    typeof document.message === 'string' &&
    Object.keys(document).every((member) => ALERT_MEMBERS.includes(member))
  );
}
