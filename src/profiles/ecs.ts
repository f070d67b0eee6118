import type { AuditEvent } from '../event/event.js';
import { isObject, type JsonObject } from '../event/json.js';
import type { Profile } from '../event/view.js';
import { nest } from '../event/walk.js';

const ECS_VERSION = '9.4.0';

export const CATEGORIES = (
  'api authentication configuration database driver email file host iam intrusion_detection library malware ' +
  'network package process registry session threat vulnerability web'
).split(' ');
export const TYPES = (
  'access admin allowed change connection creation deletion denied device end error group indicator info ' +
  'installation protocol start user'
).split(' ');
export const OUTCOMES = ['success', 'failure', 'unknown'];

export function constantEcsFields(profile: Profile): Record<string, string> {
  return { 'event.kind': 'event', 'event.module': profile.name, 'ecs.version': ECS_VERSION };
}

/** The ECS fields of an event, read from its record as it is now, that is, after redaction. */
export function renderEcs(event: AuditEvent): JsonObject {
  const document = event.viewTree();
  const { error, kubernetes } = event.meta ?? {};
  for (const [name, value] of Object.entries(constantEcsFields(event.profile)))
    nest(document, name.split('.'), value);
  if (isObject(error)) {
    nest(document, ['event', 'kind'], 'pipeline_error');
    nest(document, ['error', 'message'], error.reason ?? null);
  }
  if (isObject(kubernetes)) {
    nest(document, ['orchestrator', 'namespace'], kubernetes.namespace ?? null);
    nest(document, ['orchestrator', 'resource'], { type: 'pod', name: kubernetes.pod ?? null });
    nest(document, ['container', 'name'], kubernetes.container ?? null);
  }
  return document;
}

export function renderEcsAlert(rule: string): JsonObject {
  return {
    event: { kind: 'alert', module: 'auditship' },
    rule: { name: rule },
    ecs: { version: ECS_VERSION },
  };
}
