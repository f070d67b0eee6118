import { parsePath } from '../event/path.js';
import type { SpoolRecord } from '../spool/frame.js';

const FIELDS = {
  rule: 'auditship.alert.rule',
  source: 'auditship.source',
  action: 'ecs.event.action',
  outcome: 'ecs.event.outcome',
  reason: 'ecs.event.reason',
  email: 'ecs.user.email',
  name: 'ecs.user.name',
  userId: 'ecs.user.id',
  address: 'ecs.source.ip',
  tenant: 'ecs.organization.id',
};

/** The envelope of the sinks that say in a few fields what happened. */
export const SUMMARY_ENVELOPE = Object.values(FIELDS).map(parsePath);

export type Summary = Record<keyof typeof FIELDS | 'user', string | undefined>;

export function summaryOf(record: SpoolRecord): Summary {
  const values = Object.fromEntries(
    Object.entries(FIELDS).map(([key, path]) => [key, record.value(path)]),
  ) as Summary;
  return { ...values, user: values.email ?? values.name ?? values.userId };
}
