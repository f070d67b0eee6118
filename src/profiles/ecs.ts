import type { AuditEvent } from '../event/event.js';
import { isObject, type JsonObject } from '../event/json.js';
import { nest } from '../event/walk.js';

export const ECS_VERSION = '9.4.0';

export const CATEGORIES = (
  'api authentication configuration database driver email file host iam intrusion_detection library malware ' +
  'network package process registry session threat vulnerability web'
).split(' ');
export const TYPES = (
  'access admin allowed change connection creation deletion denied device end error group indicator info ' +
  'installation protocol start user'
).split(' ');
export const OUTCOMES = ['success', 'failure', 'unknown'];

/** The ECS fields of an event, read from its record as it is now, that is, after redaction. */
export function renderEcs(event: AuditEvent): JsonObject {
  const document = event.viewTree();
  const { error, kubernetes } = event.meta ?? {};
  nest(document, ['event', 'kind'], error === undefined ? 'event' : 'pipeline_error');
  nest(document, ['event', 'module'], event.profile.name);
  if (isObject(error)) nest(document, ['error', 'message'], error.reason ?? null);
  if (isObject(kubernetes)) {
    nest(document, ['orchestrator', 'namespace'], kubernetes.namespace ?? null);
    nest(document, ['orchestrator', 'resource'], { type: 'pod', name: kubernetes.pod ?? null });
    nest(document, ['container', 'name'], kubernetes.container ?? null);
  }
  document.ecs = { version: ECS_VERSION };
  return document;
}

export function renderEcsAlert(rule: string): JsonObject {
  return {
    event: { kind: 'alert', module: 'auditship' },
    rule: { name: rule },
    ecs: { version: ECS_VERSION },
  };
}
